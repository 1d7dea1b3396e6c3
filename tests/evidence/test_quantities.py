"""Azimuths and hypocentral distance, as further items and as subjects of their own."""

import csv
from pathlib import Path
from types import SimpleNamespace

import as_written
import numpy as np
import pandas
import pytest
from as_written import chord
from pyproj import Geod

import epiref
from epiref.testing import assert_accuracy

SIX = "lat1,lon1,depth_km,lat2,lon2,height_m"
NEAR = epiref.Domain(max_distance_km=200)


@pytest.mark.parametrize(
    ("name", "words"),
    [
        ("opposite", "points the opposite way"),
        ("folded", "is folded"),
        ("mirrored", "is mirrored"),
        ("without_cosine", "lacks the cosine of latitude"),
    ],
)
def test_a_faulty_azimuth_is_on_the_first_screen_without_a_bound(written, name, words):
    screen = written(name, "--max-error 1m --call arrays").screen
    assert "its azimuth: errs by up to 1" in screen
    assert f"Its azimuth {words}" in screen


@pytest.mark.sweep
def test_a_failing_run_does_not_open_with_confirmed(written):
    result = written("mirrored_back", "--max-error 1m --max-azimuth-error 0.01 --call arrays")
    assert (result.status, result.screen[:27]) == (1, "refuted the back-azimuth of")
    result = written("from_minus_90", "--max-error 1m --require azimuth-range --call arrays")
    assert (result.status, result.out.split()[0]) == (1, "failed")


@pytest.mark.sweep
def test_a_bound_never_passes_over_an_item_that_may_be_an_azimuth(written):
    assert written("junk", "--max-azimuth-error 1").refused("item 1", "--pick-azimuth 1")
    assert written("junk", "--max-azimuth-error 1 --pick-azimuth 1 --call arrays").status == 1
    assert (
        "Not judged: item 1 of its result, which may be" in written("junk", "--call arrays").screen
    )


@pytest.mark.sweep
def test_an_azimuth_alone(run, written):
    flags = "--quantity azimuth --max-azimuth-error 0.001 --call arrays --format json"
    right, wrong = written("azimuth", flags), written("opposite", f"{flags} --pick 1")
    assert (right.status, right.finding["verdict"]) == (0, "confirmed")
    assert (wrong.status, wrong.finding["verdict"]) == (1, "refuted")
    assert abs(run.replay(wrong.finding["counterexample"]["replay"])["azimuth_error_deg"]) > 179


@pytest.mark.sweep
def test_the_station_first(written):
    flags = "--max-azimuth-error 1e-4 --call arrays"
    assert "--order lat2,lon2,lat1,lon1" in written("station_first", flags).screen
    assert written("station_first", f"{flags} --order lat2,lon2,lat1,lon1").status == 0


@pytest.mark.sweep
def test_a_lone_forward_azimuth_must_be_declared():
    def arrival(*pair):
        return (as_written.with_azimuths(*pair)[2] + 180) % 360

    options = {"max_azimuth_error": 1e-4, "samples": 500, "effort": "light", "call": "arrays"}
    assert_accuracy(arrival, quantity="final-azimuth", **options)
    with pytest.raises(AssertionError, match=r"(?s)azimuth reversed.*--quantity final-azimuth"):
        assert_accuracy(arrival, quantity="back-azimuth", **options)


@pytest.mark.sweep
def test_a_back_azimuth_that_is_the_azimuth_turned_round():
    def turned(lat1, lon1, lat2, lon2):
        azimuth, _, metres = Geod(ellps="WGS84").inv(lon1, lat1, lon2, lat2)
        return metres / 1000, azimuth % 360, (azimuth + 180) % 360

    finding = epiref.audit(turned, "1 m", epiref.Domain(max_distance_km=1000), samples=20_000)
    said = " ".join(finding.quantities[1].diagnosis)
    assert said.startswith("Its back-azimuth is the azimuth ± 180°")
    assert "when called with" not in said


def test_the_azimuth_twice_is_no_convention():
    def twice(*pair):
        km, azimuth, _ = as_written.with_azimuths(*pair)
        return km, azimuth, azimuth

    domain = epiref.Domain(max_distance_km=50, region=(120, 150, 20, 50))
    assert not epiref.audit(
        twice, None, domain, max_azimuth_error=1, samples=500, effort="light"
    ).passed


def hypocentral(function, domain=NEAR, order=SIX, **options):
    options |= {"max_hypocentral_error": "1 m", "samples": 500, "effort": "light", "call": "arrays"}
    return epiref.audit(function, None, domain, quantity="hypocentral", order=order, **options)


def test_the_chord_is_confirmed_in_any_unit():
    def metres(lon2, lat2, height_km, lon1, lat1, depth_m):
        return 1000 * chord(lat1, lon1, depth_m / 1000, lat2, lon2, height_km * 1000)

    order = "lon2,lat2,height_km,lon1,lat1,depth_m"
    assert hypocentral(chord, None).verdict == "confirmed"
    assert hypocentral(metres, order=order, unit="m").verdict == "confirmed"
    how = {"quantity": "hypocentral", "order": SIX, "depth": 10, "height": 2}
    assert epiref.distance(35, 139, 35, 139, chord, **how) == pytest.approx(12)


@pytest.mark.parametrize(
    ("depth", "height", "words"),
    [
        (0, 1, "It ignores the depth."),
        (1, 0, "It ignores the station's height."),
        (1, -1, "The station's height has the wrong sign"),
        (1, 1000, "The station's height has the wrong unit: it is taken as km"),
        (0.001, 1, "The depth has the wrong unit: it is taken as metres"),
        (-1, 1, "Its depth has the wrong sign"),
    ],
)
def test_known_faults_of_depth_and_height(depth, height, words):
    finding = hypocentral(lambda a, b, z, c, d, h: chord(a, b, z * depth, c, d, h * height))
    assert (finding.verdict, finding.diagnosis[0][: len(words)]) == ("refuted", words)


def test_a_height_with_the_wrong_sign_replays(run, written):
    flags = f"--quantity hypocentral --order {SIX} --distance 50 --depth 30 --format json"
    finding = written("height_subtracted", f"{flags} --max-hypocentral-error 1").finding
    example = finding["counterexample"]
    assert finding["worst"]["error_km"] ** 2 == pytest.approx(12**2, rel=0.01)
    assert run.replay(example["replay"])["hypocentral_error_km"] == example["error_km"]


def test_the_depths_tried_are_those_asked_for():
    def shallow(a, b, z, c, d, h):
        return np.where((z < 5) | (z > 40), np.nan, chord(a, b, z, c, d, h))

    assert [hypocentral(shallow, depth=x).passed for x in ("5:40", (5, 41))] == [True, False]


def test_a_built_in_quantity_can_be_the_subject(run):
    flags = ("--distance", 300, "--samples", 500, "--format", "json")
    result = run(
        "audit", "jma", "--quantity", "hypocentral", "--max-hypocentral-error", "1m", *flags
    )
    assert (result.status, result.finding["reference"]) == (1, "straight chord")
    assert run("audit", "hsu", "--quantity", "azimuth").refused("hsu gives no azimuth")


class Slotted:
    """As many a port of DistAz is, with a back-azimuth that is computed on demand."""

    __slots__ = ("_back", "az", "dist")

    def __init__(self, *pair):
        self.dist, self.az, self._back = as_written.with_azimuths(*pair)

    @property
    def baz(self):
        return -self._back % 360


def named(kind, *names, change=lambda km, there, back: (km, there, back)):
    def function(*pair):
        return kind(dict(zip(names, change(*as_written.with_azimuths(*pair)), strict=True)))

    return function


@pytest.mark.parametrize(
    ("function", "verdicts"),
    [
        (named(dict, "dist", "baz", "az", change=lambda s, a, b: (s, b, a)), "confirmed confirmed"),
        (
            named(lambda x: SimpleNamespace(**x), "dist", "back_azimuth", "azimuth"),
            "refuted refuted",
        ),
        (
            named(dict, "dist", "az", "baz", change=lambda s, a, b: (s, a, b - 180)),
            "confirmed refuted",
        ),
        (
            named(pandas.DataFrame, "dist", "az", "baz", change=lambda s, a, b: (s, a, b * np.nan)),
            "confirmed refuted",
        ),
        (Slotted, "confirmed refuted"),
    ],
)
def test_a_named_item_is_judged_as_what_it_is_called(function, verdicts):
    options = {"max_azimuth_error": 0.01, "samples": 100, "effort": "light", "call": "arrays"}
    finding = epiref.audit(function, None, NEAR, pick="dist", **options)
    assert [side.verdict for side in finding.quantities] == verdicts.split()


def test_an_item_that_is_always_nan_may_be_an_azimuth():
    with pytest.raises(epiref.EpirefError, match="item 2"):
        epiref.audit(
            lambda *pair: (*as_written.with_azimuths(*pair)[:2], np.nan * pair[0]),
            max_azimuth_error=1,
        )


@pytest.mark.sweep
def test_each_quantity_is_in_the_csv_files(run, written):
    out = written("mirrored_back", "--max-azimuth-error 1 --call arrays --format csv").out
    (row,) = csv.DictReader(out.splitlines())
    assert (row["azimuth_verdict"], row["back_azimuth_verdict"]) == ("confirmed", "refuted")
    Path("e.csv").write_text("id,lat,lon,depth\nE,35,139,10\n", encoding="utf-8")
    Path("s.csv").write_text("station,lat,lon,elevation\nS,35,139,2000\n", encoding="utf-8")
    code = ("--method", f"{as_written.__file__}:height_subtracted", "--order", SIX)
    run("network", "e.csv", "s.csv", *code, "--quantity", "hypocentral", "--pairs-out", "p.csv")
    (row,) = csv.DictReader(Path("p.csv").read_text(encoding="utf-8").splitlines())
    assert (float(row["method_hypocentral_km"]), float(row["reference_hypocentral_km"])) == (8, 12)
