"""A replay line shows the fault that it is offered for."""

import csv
import shlex
import sys
from pathlib import Path

import numpy as np
import pytest
import worded
from geographiclib.geodesic import Geodesic

import epiref
from epiref.plugins.quantities import DESTINATION
from epiref.report.sentences import describe_pair

AZIMUTHS = "--max-azimuth-error 0.1"
HYPOCENTRAL = "--quantity hypocentral --distance 100 --depth 50 --max-hypocentral-error 10m"
WITH_HEIGHT = "lat1,lon1,lat2,lon2,depth_km,height_m"


def audit(run, name, flags):
    return run("audit", f"{worded.__file__}:{name}", "--samples", 300, *flags.split())


def examples(finding):
    return [fault["example"] for x in (finding, *finding["quantities"]) for fault in x["faults"]]


QUICK = [
    ("no_back_azimuth_southward", f"{AZIMUTHS} --pick-back-azimuth 2", "back-azimuth"),
    ("local_arrays", f"{AZIMUTHS} --distance 200", "azimuth"),
    ("no_deep_hypocentral", HYPOCENTRAL, "hypocentral"),
]
FURTHER = [
    ("no_antipode", "--max-error 1m", "distance"),
    ("long_for_scalars", "--max-error 1m --distance 100", "distance"),
    ("local_points", "--max-error 1m --distance 200", "distance"),
    ("long_matrix", "--max-error 1m --call matrix --west-positive", "distance"),
    ("degrees_on_a_sphere", "--max-error 0.01deg --unit deg", "distance"),
    ("degrees_on_a_sphere", "--max-error 1m --unit deg-as-km --latitudes geocentric", "distance"),
    ("no_azimuth_southward", f"{AZIMUTHS} --pick-azimuth 1", "azimuth"),
    ("with_heading_on_arrival", AZIMUTHS, "final-azimuth"),
    ("heading_on_arrival", f"{AZIMUTHS} --quantity final-azimuth", "final-azimuth"),
    ("flat_hypocentral", f"{HYPOCENTRAL} --order {WITH_HEIGHT}", "hypocentral"),
]


def in_the_sweep(*case):
    return pytest.param(*case, marks=pytest.mark.sweep)


@pytest.mark.parametrize(
    ("name", "flags", "quantity"), [*QUICK, *(in_the_sweep(*case) for case in FURTHER)]
)
def test_a_replay_gives_the_figures_of_its_fault(run, name, flags, quantity):
    example = examples(audit(run, name, f"{flags} --format json").finding)[0]
    rows = run.replay(example["replay"])["quantities"]
    (row,) = (row for row in rows if row["quantity"] == quantity)
    unit = row["unit"]
    assert (row["value"], row["reference"], row["error"], row["reason"]) == pytest.approx(
        tuple(
            example[key]
            for key in (f"method_{unit}", f"reference_{unit}", f"error_{unit}", "reason")
        )
    )
    shown = run(*shlex.split(example["replay"])[1:]).words
    assert (row["reason"] or f"{row['value']:.6f}"[:-1]) in shown
    assert f"{row['reference']:.6f}"[:-1] in shown


def test_a_direction_with_no_answer_has_a_row_and_a_reason(run):
    code = f"{worded.__file__}:no_back_azimuth_southward"
    shown = run("distance", 27, 0, 0, 0, "--method", code, "--pick-back-azimuth", 2).words
    assert "Back-azimuth no answer 0.000000° –" in shown
    assert "gives no back-azimuth here: it returned nan; the reference is 0.000000°." in shown


def test_a_final_azimuth_is_shown_as_it_is_given(run):
    code = f"{worded.__file__}:heading_on_arrival"
    shown = run("distance", 0, 0, 0, 1, "--method", code, "--quantity", "final-azimuth").words
    assert "Final azimuth 90.500000° 90.000000° +0.5°" in shown
    assert "back-azimuth" not in shown.lower()


def test_a_direction_that_is_not_judged_shows_no_error(run):
    code = f"{worded.__file__}:heading_on_arrival"
    shown = run("distance", 0, 0, 90, 0, "--method", code, "--quantity", "final-azimuth").words
    assert "not judged" in shown


@pytest.mark.parametrize(
    "name", [in_the_sweep("no_back_azimuth_southward"), "with_heading_on_arrival"]
)
def test_a_python_call_gives_the_figure_of_its_fault(name):
    def function(lat1, lon1, lat2, lon2):
        return getattr(worded, name)(lat1, lon1, lat2, lon2)

    finding = epiref.audit(
        function, max_azimuth_error=0.1, pick_back_azimuth=2, samples=300, effort="light"
    )
    example = finding.quantities[1].faults[0].example
    given = eval(example.replay, {"epiref": epiref, "function": function})
    expected = np.nan if example.method_deg is None else example.method_deg
    assert given == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize("name", [in_the_sweep("overshoots"), "overshoots_for_scalars"])
def test_a_destination_is_shown_and_replayed_as_a_point(run, name):
    flags = "--quantity destination --max-error 1m --distance 500 --format json"
    example = examples(audit(run, name, flags).finding)[0]
    start, metres = (example["lat1"], example["lon1"]), example["distance_km"] * 1001
    point = Geodesic.WGS84.Direct(*start, example["azimuth_deg"], metres)
    for shown in (example, run.replay(example["replay"])):
        assert (shown["method_lat"], shown["method_lon"], shown["error_km"]) == pytest.approx(
            (point["lat2"], point["lon2"], example["distance_km"] / 1000), abs=1e-9
        )


def test_a_destination_in_words_and_in_python():
    """A degree of the equator is 111.3195 km."""

    def function(lat, lon, azimuth, distance):
        return worded.overshoots(lat, lon, azimuth, distance)

    one_line = epiref.Domain(pairs=[(0, 0, 0, 1)])
    worst = epiref.audit(function, "1m", one_line, quantity="destination").worst
    assert describe_pair(worst, DESTINATION).endswith(
        "(0, 0), going 111.3195 km at 90°, it gives (0, 1.001) and the reference (0, 1), "
        "which is 111.32 m away"
    )
    again = eval(worst.replay, {"epiref": epiref, "function": function})
    assert again == pytest.approx((0, 1.001))


def test_a_destination_in_the_terminal_and_in_the_table_of_pairs(run, write):
    code = ("--method", f"{worded.__file__}:overshoots", "--quantity", "destination")
    assert "Destination (0, 1.001) (0, 1) 111.3 m" in run("distance", 0, 0, 0, 1, *code).words
    files = write("e.csv", [(0, 0)]), write("s.csv", [(0, 1)])
    run("network", *files, *code, "--pairs-out", "p.csv")
    (row,) = csv.DictReader(Path("p.csv").read_text(encoding="utf-8").splitlines())
    got = [float(row[key]) for key in ("azimuth_deg", "method_lat", "method_lon", "error_km")]
    assert got == pytest.approx([90, 0, 1.001, 0.1113195])


@pytest.mark.sweep
def test_a_program_on_a_small_domain_is_replayed(run):
    Path("zero.py").write_text(
        "import sys\nfor line in sys.stdin: print(0, flush=True)\n", encoding="utf-8"
    )
    flags = ("--distance", 100, "--samples", 300, "--format", "json")
    worst = run("audit", "--command", shlex.join([sys.executable, "zero.py"]), *flags).finding[
        "worst"
    ]
    assert run.replay(worst["replay"])["error_km"] == pytest.approx(-100, abs=0.1)
