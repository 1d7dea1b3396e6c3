"""Code with other conventions: right code is confirmed with its flags, and faults still show."""

import math
import shutil

import numpy as np
import pytest
from planted import GEOD, exact, with_azimuths
from pyproj import Geod
from worded import degrees_on_a_sphere

import epiref
from epiref.plugins import registry
from epiref.running import matrices
from epiref.testing import assert_accuracy

BESSEL = Geod(ellps="bessel")
LOCAL = epiref.Domain(max_distance_km=300, mean_lat_deg=(-60, 60))
FORWARD = "pyproj:Geod(ellps='WGS84').fwd"


def audit(function, bound="1m", domain=None, **options):
    return epiref.audit(function, bound, domain, samples=300, effort="light", jobs=1, **options)


def geographic(lat, geod=GEOD):
    return np.degrees(np.arctan(np.tan(np.radians(lat)) / (1 - geod.es)))


def flat_deg(lat1, lon1, lat2, lon2):
    return math.hypot(lat2 - lat1, (lon2 - lon1) * math.cos(math.radians(lat1 + lat2) / 2))


def westward(lat1, west1, lat2, west2):
    return with_azimuths(lat1, -west1, lat2, -west2)


def table(events, stations):
    return exact(*np.broadcast_arrays(events[:, :1], events[:, 1:], *stations.T))


def travel(lat, lon, azimuth, km):
    return GEOD.fwd(lon, lat, azimuth, km * 1000)[1::-1]


def test_geocentric_latitudes():
    assert audit(degrees_on_a_sphere, unit="deg", latitudes="geocentric").verdict == "confirmed"
    # Over the pole: 180° − 2 atan((1 − e²) tan 45.1°).
    km = epiref.distance(
        45.1, 0, 45.1, 180, degrees_on_a_sphere, unit="deg", latitudes="geocentric"
    )
    assert km / 111.19493 == pytest.approx(90.18485, abs=1e-5)


def test_geocentric_latitudes_are_on_the_ellipsoid_asked_for():
    def on_bessel(lat1, lon1, lat2, lon2):
        return BESSEL.inv(lon1, geographic(lat1, BESSEL), lon2, geographic(lat2, BESSEL))[2]

    finding = audit(on_bessel, "1mm", unit="m", latitudes="geocentric", ellipsoid="bessel")
    assert finding.verdict == "confirmed"


@pytest.mark.sweep
def test_west_positive_is_replayed_and_checked(run, tmp_path):
    flags = "--west-positive --max-error 1m --max-azimuth-error 0.001 --samples 300 --format json"
    result = run("audit", f"{__file__}:westward", *flags.split())
    assert result.status == 0
    replay = result.finding["worst"]["replay"]
    assert "--west-positive" in replay
    assert "True" not in replay
    assert abs(run.replay(replay)["azimuth_error_deg"]) < 1e-3
    (tmp_path / "base.json").write_text(result.out, encoding="utf-8")
    assert run("check", "base.json").status == 0


def test_west_positive_comes_before_the_range_of_longitudes():
    options = {"west_positive": True, "longitudes": "0:360", "call": "scalars"}
    assert epiref.distance(0, 10, 0, 11, lambda a, b, c, d: b, **options) == 350


@pytest.mark.sweep
def test_conventions_are_proved():
    domain = epiref.Domain(max_distance_km=50, region=(10, 12, 44, 46))
    options = {"unit": "deg", "latitudes": "geocentric", "west_positive": True, "prove": True}
    assert audit(flat_deg, "1m", domain, unit="deg").verdict == "refuted"
    finding = audit(flat_deg, "1m", domain, **options)
    assert finding.proof.proved
    assert abs(finding.worst.error_km) <= finding.proof.upper_km <= 0.001


def test_a_matrix_is_confirmed_but_not_proved():
    finding = audit(table, call="matrix", prove=True)
    assert (finding.verdict, finding.proof.proved) == ("confirmed", False)
    assert "matrices" in finding.proof.reason
    km = epiref.distance(35, 139, [36, 37], [140, 141], table, call="matrix")
    assert km == pytest.approx([143.322, 285.930], abs=1e-3)


@pytest.mark.parametrize(
    "spoil",
    [
        lambda km: km * (1 - np.eye(*km.shape)),
        np.triu,
        np.tril,
        lambda km: km.T if km.shape[0] == km.shape[1] else km,
        lambda km: km.T.reshape(km.shape) if km.shape[0] > km.shape[1] else km,
    ],
    ids=["zero-diagonal", "upper", "lower", "transposed-if-square", "scrambled-if-tall"],
)
def test_faults_of_a_matrix_show_at_single_pairs(spoil):
    pairs = np.random.default_rng(0).uniform(-60, 60, (4, 200))
    options = {"method": lambda a, b: spoil(table(a, b)), "call": "matrix"}
    wrong = abs(epiref.distance(*pairs, **options) - exact(*pairs)) > 1
    assert 0 < wrong.sum() < 200
    pair = pairs[:, wrong.argmax()]
    assert abs(epiref.distance(*pair, **options) - exact(*pair)) > 1


def test_a_matrix_that_writes_to_its_points():
    def careless(events, stations):
        km = table(events, stations)
        events *= 2
        return km

    finding = audit(careless, domain=LOCAL, call="matrix", require="inputs-unchanged")
    assert (finding.verdict, finding.passed) == ("confirmed", False)


def test_a_matrix_costs_in_step_with_the_pairs():
    calls = list(matrices.calls(np.random.default_rng(0).uniform(-90, 90, (4, 20_000))))
    assert sorted(np.concatenate([call.pairs for call in calls])) == list(range(20_000))
    assert sum(math.prod(call.shape) for call in calls) < 10 * 20_000


def test_a_transposed_matrix_has_the_wrong_shape():
    with pytest.raises(epiref.EpirefError, match=r"wrong shape, \(8, 9\), for 9 points against 8"):
        epiref.distance(0, 0, 1, 0, lambda a, b: table(b, a), call="matrix")


def test_a_destination_misses_by_a_length():
    def overshoots(lat, lon, azimuth, km):
        return travel(lat, lon, azimuth, km * 1.001)

    finding = audit(overshoots, "100m", LOCAL, quantity="destination")
    assert (finding.verdict, finding.alternatives) == ("refuted", ())
    assert finding.worst.error_km == pytest.approx(0.3, rel=1e-3)
    assert finding.holds_to_km == pytest.approx(100, rel=0.01)


def test_a_destination_with_every_convention():
    def odd(miles, west, lat, azimuth):
        west, lat, azimuth = np.degrees([west, lat, azimuth])
        lat, lon = travel(geographic(lat), -west, azimuth, miles * 1.609344)
        return np.radians(-lon), np.arctan((1 - GEOD.es) * np.tan(np.radians(lat)))

    options = {"order": "distance,lon1,lat1,azimuth", "unit": "mi", "angles": "rad"}
    options |= {"latitudes": "geocentric", "west_positive": True, "quantity": "destination"}
    assert_accuracy(odd, "1mm", LOCAL, samples=300, effort="light", **options)
    assert epiref.distance(35, 139, 37, 143, odd, **options) == pytest.approx((37, 143))


def test_a_latitude_past_the_pole_is_no_answer():
    with pytest.raises(epiref.EpirefError, match="returned the latitude 143°"):
        epiref.distance(35, 139, 37, 143, travel, quantity="destination", pick=(1, 0))


def test_libraries_need_no_wrapper():
    options = {"quantity": "destination", "unit": "m"}
    assert audit(FORWARD, "1mm", order="lonlat", **options).verdict == "confirmed"
    direct = "geographiclib.geodesic:Geodesic.WGS84.Direct"
    point = epiref.distance(35, 139, 37, 143, direct, pick="lat2,lon2", **options)
    assert point == pytest.approx((37, 143))


@pytest.mark.sweep
@pytest.mark.skipif(not shutil.which("GeodSolve"), reason="needs GeodSolve")
def test_a_program_gives_a_destination(run, tmp_path):
    flags = "--quantity destination --unit m --max-error 1mm --samples 300 --format json"
    result = run("audit", "--command", "GeodSolve -p 9", *flags.split())
    assert (result.status, result.finding["verdict"]) == (0, "confirmed")
    (tmp_path / "base.json").write_text(result.out, encoding="utf-8")
    assert run("check", "base.json").status == 0


@pytest.mark.parametrize(
    ("bound", "km", "share"),
    [("0.01deg", 1.11195, None), ("0.01° + 0.1%", 1.11195, 0.001), ("1e-3rad", 6.371, None)],
)
def test_an_angle_as_a_bound(bound, km, share):
    claim = epiref.Claim(id="angle", bound_km=bound)
    assert (claim.bound_km, claim.bound_relative) == (pytest.approx(km, rel=1e-5), share)
    finding = audit(
        degrees_on_a_sphere, bound, epiref.Domain(pairs=[(45.1, 0, 45.1, 180)]), unit="deg"
    )
    assert (finding.verdict, finding.bound_km) == ("refuted", claim.bound_km)


def test_a_claim_of_an_angle_needs_code_that_returns_one(monkeypatch):
    registry.built_in()
    monkeypatch.setattr(registry._REGISTRY, "methods", dict(registry._REGISTRY.methods))
    epiref.method(name="length", claims=[epiref.Claim(id="angle", bound_km="1deg")])(exact)
    with pytest.raises(epiref.EpirefError, match="the bound is an angle"):
        epiref.audit("length", claim="angle")


@pytest.mark.parametrize(
    ("words", "phrase"),
    [
        ("haversine --max-error 0.01deg", "is taken to return a length"),
        ("haversine --max-error 0deg", "must be above 0"),
        ("haversine --max-hypocentral-error 1deg", "must be a length"),
        ("haversine --quantity destination", "gives no destination"),
        ("--quantity destination", "name your own code"),
        ("CODE --quantity destination --max-error 1deg", "a destination's error is a length"),
        ("CODE --quantity destination --pick 1", "two items"),
        ("CODE --quantity destination --pick 0,5", "no item 5"),
        ("CODE --quantity destination --pick-azimuth 2", "only the point"),
        ("CODE --quantity destination --call matrix", "two arrays of points"),
        ("CODE --order lat1,lon1,azimuth,distance", "give --quantity destination"),
        ("CODE --order lat1,lat2,lon1,lon2 --call matrix", "two arrays of points"),
        ("CODE --latitudes reduced", "geocentric"),
    ],
)
def test_refusals(run, words, phrase):
    words = [f"{__file__}:travel" if word == "CODE" else word for word in words.split()]
    assert run("audit", *words).refused(phrase)


def test_other_commands(write):
    events = write("events.csv", [(35, 139, 10), (35.2, 139.1, 12)])
    stations = write("stations.csv", [(35.5, 139), (34.6, 139.4), (35, 138.5), (35.3, 139.6)])
    assert epiref.network(events, stations, travel, "1mm", quantity="destination").passed
    assert epiref.network(events, stations, table, "1mm", call="matrix").passed
    moved = epiref.relocate(events, stations, table, model="6/3.5", call="matrix").results[0]
    assert moved.located == 2
    assert moved.epicentre_shift_km.max < 1e-3
    with pytest.raises(epiref.EpirefError, match="relocate needs epicentral distances"):
        epiref.relocate(events, stations, travel, quantity="destination")
    row = {"event_lat": [35], "event_lon": [139], "station_lat": [36], "station_lon": [140]}
    with pytest.raises(epiref.EpirefError, match="identify needs epicentral distances"):
        epiref.identify(row | {"distance_km": [143.3]}, method=travel, quantity="destination")
