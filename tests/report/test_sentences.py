"""No sentence is empty or claims more than was seen, and each is in the code's own terms."""

import re
from dataclasses import replace

import pytest
import worded

import epiref
from epiref.evidence.results import Property
from epiref.report import assertion
from epiref.report.remarks import remarks_on
from epiref.report.sentences import searched_range


def audit_text(run, name, flags):
    return run("audit", f"{worded.__file__}:{name}", "--samples", 300, *flags.split()).words


@pytest.mark.parametrize(
    ("km", "error_km", "words"),
    [
        (459.99, 0.1, "under 459 km"),
        (460.0, 0.1, "under 460 km"),
        (12_399.0, 1, "under 12,300 km"),
        (0.0010004, 0.001, None),
        (1.022, 1, None),
        (20_003.9, 0.001, "except near the antipode"),
    ],
)
def test_a_range_is_rounded_down_or_left_out(km, error_km, words):
    assert searched_range(km, error_km, "under") == words


def test_a_searched_range_is_worded_as_searched(run):
    words = audit_text(run, "long_past_460", "--max-error 1km --distance 1000")
    assert re.search(r"no breach was found under 4(59|6\d) km", words)
    assert re.search(r"The search found it good to 1 m out to 4(59|6\d) km\.", words)


def test_code_that_fails_only_at_the_antipode_has_no_range(run):
    words = audit_text(run, "no_antipode", "--max-error 1m")
    assert "it is right wherever it answers" in words
    assert "no breach was found except near the antipode." in words
    assert "good to 1 m except near the antipode." in words
    assert not re.search(r"(under|out to) (19|20),\d+ km", words)


@pytest.mark.sweep
def test_code_that_is_never_right_has_no_range(run):
    words = audit_text(run, "always_zero", "--max-error 1km --distance 100")
    assert words.startswith("refuted")
    assert not re.search("good to|no breach|Nearer a pole", words)


@pytest.mark.sweep
def test_a_direction_may_be_right_wherever_it_answers(run):
    words = audit_text(run, "no_azimuth_southward", "--max-azimuth-error 0.1 --pick-azimuth 1")
    assert "within 0.1°: it is right wherever it answers; no answer at" in words


@pytest.fixture
def angular():
    return epiref.audit(worded.degrees_on_a_sphere, "1km", unit="deg", samples=300, effort="light")


def test_an_angle_has_its_figures_in_both_units(angular):
    """Geographic and geocentric latitude differ by at most 0.19242°, and a line has two ends."""
    worst = angular.worst
    assert abs(worst.error_deg) == pytest.approx(2 * 0.19242, abs=1e-4)
    assert worst.method_deg == pytest.approx(worded.degrees_on_a_sphere(*worst.pair))
    assert worst.reference_deg == pytest.approx(worst.method_deg - worst.error_deg)
    assert worst.error_km == pytest.approx(111.195 * worst.error_deg, rel=1e-5)


def test_pytest_shows_the_errors_of_an_angle_as_angles(angular):
    assert "within 0.008993° (1 km): errs by up to 0.3848°" in assertion.message(angular)
    assert re.search(r"it gives [\d.]+° and the reference [\d.]+°", assertion.message(angular))
    assert assertion.summary_rows(angular)[0][3][1:] == "0.3848°"


def test_the_terminal_shows_the_errors_of_an_angle_as_angles(run):
    words = audit_text(run, "degrees_on_a_sphere", "--unit deg")
    assert re.search(r"bias \S+°, RMS \S+°, 99% under \S+°", words)
    assert re.search(r"good to \S+° out to", words)
    code = f"{worded.__file__}:degrees_on_a_sphere"
    shown = run("distance", 45.1, 0, 45.1, 180, "--method", code, "--unit", "deg").words
    assert re.search(r"89\.80000000 90\.1848\d+ -0\.3848°", shown)


def test_a_property_that_fails_for_a_lesser_reason_says_so(angular):
    broken = (
        Property("symmetric", False, None),
        Property("longitude-shift", False, None, only_rounding=True),
        Property("broadcasts", False, None, only_raises=True),
    )
    assert (
        "Properties that fail: symmetric; longitude-shift (only through single-precision "
        "rounding); broadcasts (only by raising an exception)."
    ) in [remark.text for remark in remarks_on(replace(angular, properties=broken))]
