import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from hypothesis import given
from hypothesis import strategies as st
from pyproj import Geod

from epiref import Domain, EpirefError
from epiref.earth import quadrature, reference
from epiref.earth.angles import parse_angle
from epiref.earth.ellipsoid import BESSEL, CLARKE_1866, GRS80, HAYFORD, WGS84, parse_ellipsoid
from epiref.earth.lengths import format_length, parse_length_km
from epiref.earth.pairs import Pairs


@pytest.mark.parametrize(
    ("ours", "name"),
    [
        (WGS84, "WGS84"),
        (GRS80, "GRS80"),
        (BESSEL, "bessel"),
        (HAYFORD, "intl"),
        (CLARKE_1866, "clrk66"),
    ],
)
def test_ellipsoids_are_projs(ours, name):
    theirs = Geod(ellps=name)
    assert (ours.a_m, ours.b_km * 1000) == pytest.approx((theirs.a, theirs.b), abs=1e-8, rel=0)


def test_derived_values_are_the_published_ones():
    assert HAYFORD.b_km == pytest.approx(6356.9119, abs=5e-5)  # Hsu, section 2
    assert GRS80.mean_radius_km == pytest.approx(6371.009, abs=5e-4)  # Nakamura et al., Table 2
    assert BESSEL.e2 == pytest.approx(6.674372e-3, abs=5e-10)


def test_ellipsoids_by_proj_name_and_by_numbers():
    assert parse_ellipsoid("KRASS").f == 1 / 298.3
    assert parse_ellipsoid("6378388,297").f == parse_ellipsoid("6378388, 1/297").f == 1 / 297
    assert parse_ellipsoid("6371000,0").f == 0


@pytest.mark.parametrize(
    "text", ["mars", "6378.137,298", "6378137,0.0033", "6378137,nan", "1,2,3", ""]
)
def test_bad_ellipsoids(text):
    with pytest.raises(EpirefError, match="ellipsoid"):
        parse_ellipsoid(text)


@pytest.mark.parametrize(
    "text",
    [
        "25°02′N",
        "25:02N",
        "25 02 00 N",
        "N25°02'00\"",
        "25d02m00sN",
        "北緯25度02分",
        "２５°０２′Ｎ",
        "25-02-00n",
    ],
)
def test_notations(text):
    assert parse_angle(text, "latitude") == 25 + 2 / 60


@pytest.mark.parametrize("text", ["-0:30", "−0.5", "0°30′S", "0.5s", "S 0 30", "-5e-1"])
def test_the_sign_survives_zero_degrees(text):
    assert parse_angle(text, "latitude") == -0.5


@pytest.mark.parametrize(
    "text",
    ["91", "nan", "inf", "", "25:60", "25.5:10", "-25S", "25E", "N25S", "1_0", "25 02 00 00"],
)
def test_bad_latitudes(text):
    with pytest.raises(EpirefError, match="latitude"):
        parse_angle(text, "latitude")


@given(
    st.integers(0, 179),
    st.integers(0, 59),
    st.integers(0, 59_999),
    st.sampled_from("EW"),
    st.sampled_from(["{}°{:02}′{:06.3f}″{}", "{}:{}:{}{}", "{} {} {} {}", "{3}{0}º {1}’ {2}”"]),
)
def test_any_longitude_in_any_notation(degrees, minutes, millis, side, form):
    expected = (degrees * 3600 + minutes * 60 + millis / 1000) / (3600 if side == "E" else -3600)
    text = form.format(degrees, minutes, millis / 1000, side)
    assert parse_angle(text, "longitude") == pytest.approx(expected, abs=1e-12)


@given(st.text(" 0123456789.:-°′″NSEWe", max_size=12))
def test_any_text_is_a_latitude_or_a_clear_error(text):
    try:
        outcome = -90 <= parse_angle(text, "latitude") <= 90
    except EpirefError as error:
        outcome = "latitude" in str(error)
    assert outcome


def test_lengths():
    assert [parse_length_km(x) for x in ("0.1km", "100 m", "1e5mm", "0.1", 0.1)] == [0.1] * 5
    assert [format_length(x) for x in (0.99999, 2e-6, 12345.6)] == ["1 km", "2 mm", "12,346 km"]
    for bad in ("1 mile", "nan", "-1", float("inf"), True):
        with pytest.raises(EpirefError):
            parse_length_km(bad)


def test_a_region_holds_both_points_and_may_cross_180():
    pairs = Pairs.of([(0, 175, 5, -175), (0, 175, 5, 160), (0, 180, 20, 180), (0, -180, 0, 170)])
    for region in ((170, -170, -10, 10), (170, 190, -10, 10)):
        assert Domain(region=region).holds_places(pairs).tolist() == [True, False, False, True]


@pytest.mark.parametrize(
    "limits",
    [
        {"min_distance_km": 10, "max_distance_km": 5},
        {"mean_lat_deg": (30, 20)},
        {"region": (10, 10, 0, 5)},
        {"region": (0, 10, 0, 5), "mean_lat_deg": (20, 30)},
        {"pairs": []},
    ],
)
def test_empty_domains(limits):
    with pytest.raises(EpirefError, match="empty domain"):
        Domain(**limits)


def test_the_chord_straight_down_and_straight_through():
    pairs = Pairs.of([(35, 139, 35, 139), (90, 0, -90, 0)])
    chords = reference.chord_km(WGS84, pairs, np.array([700.0, 0.0]))
    assert chords == pytest.approx([700, 2 * 6356.752314245], abs=1e-9)


def test_the_integration_catches_a_wrong_line():
    pair = (10, 20, -35, 120)
    line = Geodesic.WGS84.Inverse(*pair)
    long = quadrature.shoot(WGS84, pair, line["azi1"], line["s12"] + 1e-6)
    assert float(long.distance_m) == pytest.approx(line["s12"], abs=2e-8)
    assert quadrature.shoot(WGS84, pair, line["azi1"] + 1e-9, line["s12"]).aside_m > 5e-5
    # Along the equator this line does arrive, but it is not the shortest.
    around = quadrature.shoot(WGS84, (0, 0, 0, 179.9), 90, 6378137 * np.radians(179.9))
    assert around.aside_m < 1e-8 < 50_000 < around.overshoot_m
