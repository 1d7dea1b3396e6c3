"""A replay line shows the fault that it is offered for."""

import shlex

import numpy as np
import pytest
import worded

import epiref

AZIMUTHS = "--max-azimuth-error 0.1"
HYPOCENTRAL = "--quantity hypocentral --distance 100 --depth 50 --max-hypocentral-error 10m"


def audit(run, name, flags):
    return run("audit", f"{worded.__file__}:{name}", "--samples", 300, *flags.split())


def examples(finding):
    return [fault["example"] for x in (finding, *finding["quantities"]) for fault in x["faults"]]


@pytest.mark.parametrize(
    ("name", "flags", "quantity"),
    [
        ("no_antipode", "--max-error 1m", "distance"),
        ("long_for_scalars", "--max-error 1m --distance 100", "distance"),
        ("local_points", "--max-error 1m --distance 200", "distance"),
        ("degrees_on_a_sphere", "--max-error 1km --unit deg", "distance"),
        ("no_azimuth_southward", f"{AZIMUTHS} --pick-azimuth 1", "azimuth"),
        ("no_back_azimuth_southward", f"{AZIMUTHS} --pick-back-azimuth 2", "back-azimuth"),
        ("local_arrays", f"{AZIMUTHS} --distance 200", "azimuth"),
        ("with_heading_on_arrival", AZIMUTHS, "final-azimuth"),
        ("heading_on_arrival", f"{AZIMUTHS} --quantity final-azimuth", "final-azimuth"),
        ("no_deep_hypocentral", HYPOCENTRAL, "hypocentral"),
        (
            "flat_hypocentral",
            f"{HYPOCENTRAL} --order lat1,lon1,lat2,lon2,depth_km,height_m",
            "hypocentral",
        ),
    ],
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


@pytest.mark.parametrize("name", ["no_back_azimuth_southward", "with_heading_on_arrival"])
def test_a_python_call_gives_the_figure_of_its_fault(name):
    def function(lat1, lon1, lat2, lon2):
        return getattr(worded, name)(lat1, lon1, lat2, lon2)

    finding = epiref.audit(function, max_azimuth_error=0.1, pick_back_azimuth=2, samples=300)
    example = finding.quantities[1].faults[0].example
    given = eval(example.replay, {"epiref": epiref, "function": function})
    expected = np.nan if example.method_deg is None else example.method_deg
    assert given == pytest.approx(expected, nan_ok=True)
