"""What the names of arguments, results and functions say, and what they leave open."""

import pytest

from epiref.plugins.names import (
    read_departure,
    read_function_name,
    read_result_name,
    read_two_points,
)


def order_of(names, read=read_two_points):
    found = read(names.split())
    return found and ",".join(found.roles.get(at, "_") for at in range(max(found.roles) + 1))


@pytest.mark.parametrize(
    ("names", "order"),
    [
        ("evla evlo stla stlo", "lat1,lon1,lat2,lon2"),
        ("STLA STLO EVLA EVLO", "lat2,lon2,lat1,lon1"),
        ("elat elon slat slon", "lat1,lon1,lat2,lon2"),
        ("rlat rlon slat slon", "lat2,lon2,lat1,lon1"),
        ("alon alat blon blat", "lon1,lat1,lon2,lat2"),
        ("along alat blong blat", "lon1,lat1,lon2,lat2"),
        ("lat0 lon0 lat lon", "lat1,lon1,lat2,lon2"),
        ("lat2 lng2 lat1 lng1", "lat2,lon2,lat1,lon1"),
        ("xlon1 ylat1 xlon2 ylat2", "lon1,lat1,lon2,lat2"),
        ("phi1 phi2 lambda1 lambda2", "lat1,lat2,lon1,lon2"),
        ("stationLongitude stationLatitude eventLongitude eventLatitude", "lon2,lat2,lon1,lat1"),
        ("start_lat start_lon end_lat end_lon", "lat1,lon1,lat2,lon2"),
        ("flat lat_rcv lon_rcv radius lat_hypo lon_hypo", "_,lat2,lon2,_,lat1,lon1"),
        ("eqlat eqlon depth_m sta_lat sta_lon elev_km", "lat1,lon1,depth_m,lat2,lon2,height_km"),
        ("lat_sta lon_sta lat_e lon_e", "lat2,lon2,lat1,lon1"),
        ("latSite lonSite lat0 lon0", "lat2,lon2,lat1,lon1"),
        ("lat_r lon_r lat_s lon_s", "lat2,lon2,lat1,lon1"),
        ("lat lon latsrc lonsrc", "lat2,lon2,lat1,lon1"),
        ("lons_sta lats_sta lons1 lats1", "lon2,lat2,lon1,lat1"),
        ("la_1 lo_1 la_2 lo_2", "lat1,lon1,lat2,lon2"),
        ("a b c d", None),
        ("x1 y1 x2 y2", None),
        ("theta1 phi1 theta2 phi2", None),
        ("latlon1 latlon2", None),
        ("lat1 lon1 lat2 lon2 lat3 lon3", None),
    ],
)
def test_the_order_of_two_points(names, order):
    assert order_of(names) == order


def test_s_before_e_may_be_a_station_or_a_start():
    assert read_two_points(["slat", "slon", "elat", "elon"]).ends == "in doubt"
    assert read_two_points(["lat_s", "lon_s", "lat_e", "lon_e"]).ends == "in doubt"
    assert read_two_points(["slat", "slon", "rlat", "rlon"]).ends == "stated"


@pytest.mark.parametrize(
    ("names", "conventions"),
    [
        ("lat1_rad lon1_rad lat2_rad lon2_rad", {"angles": "rad"}),
        ("ecolat elon scolat slon", {"colatitudes": True}),
        ("coLat1 lon1 coLat2 lon2", {"colatitudes": True}),
        ("geocentric_lat1 lon1 geocentric_lat2 lon2", {"latitudes": "geocentric"}),
        ("lat1 lon1_west lat2 lon2_west", {"west_positive": True}),
        ("lat1_rad lon1_deg lat2_rad lon2_deg", {}),
        ("rlat1 rlon1 rlat2 rlon2", {}),
    ],
)
def test_conventions_in_names(names, conventions):
    assert read_two_points(names.split()).conventions == conventions


def test_the_arguments_of_a_destination():
    names = "lon lat dist_m bearing"
    assert order_of(names, read_departure) == "lon1,lat1,distance,azimuth"
    assert read_departure(names.split()).conventions == {"unit": "m"}


@pytest.mark.parametrize(
    ("name", "kind", "unit"),
    [
        ("distKm", "distance", "km"),
        ("distance_in_meters", "distance", "m"),
        ("dkm", "distance", "km"),
        ("gcarc", "distance", "deg"),
        ("deltak", "distance", "km"),
        ("delta_rad", "distance", "rad"),
        ("dist", "distance", None),
        ("delta", "arc", None),
        ("baz_rad", "direction", "rad"),
        ("ierr", "status", None),
        ("depth_km", "unknown", None),
        ("dm", "unknown", None),
        (0, "unknown", None),
    ],
)
def test_the_name_of_a_result(name, kind, unit):
    read = read_result_name(name)
    assert (read.kind, read.unit) == (kind, unit)


@pytest.mark.parametrize(
    ("name", "unit"),
    [
        ("geo::range_km", "km"),
        ("distanceInMetres", "m"),
        ("to_nautical_miles", "nmi"),
        ("haversine_rad", None),
        ("distance_accurate50m", None),
    ],
)
def test_the_unit_in_a_functions_name(name, unit):
    assert read_function_name(name).unit == unit
