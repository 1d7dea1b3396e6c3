"""No generated fault is confirmed, and no correct function refuted, whatever its style."""

import generated
import pytest

import epiref


def numbers(quick, swept, total):
    """The `quick` numbers always run, the first `swept` run in CI, and the rest on request."""

    def marks(number):
        if number >= swept:
            return [pytest.mark.sweep, pytest.mark.exhaustive]
        return [] if number in quick else [pytest.mark.sweep]

    return [pytest.param(number, marks=marks(number)) for number in range(total)]


def effort_for(number, swept):
    """Few samples; and in CI the rest of the search is light too."""
    return {"samples": 2000, "effort": "light" if number < swept else "full"}


@pytest.mark.parametrize("number", numbers([1, 2, 3, 7, 9], swept=20, total=110))
def test_a_faulty_function_is_refuted(number):
    story, function = generated.faulty(number)
    effort = {} if "a box" in story else effort_for(number, swept=20)  # a box needs the default
    finding = epiref.audit(function, generated.BOUND_KM, seed=number, timeout_s=1, **effort)
    assert (finding.verdict, finding.passed) == ("refuted", False), story
    assert finding.faults, story


@pytest.mark.parametrize("number", numbers([1, 3, 5, 7], swept=14, total=45))
def test_a_correct_function_is_confirmed(number):
    function, options = generated.correct(number)
    effort = effort_for(number, swept=14)["effort"]
    finding = epiref.audit(
        function, "1 mm", samples=500, effort=effort, seed=number, require="all", **options
    )
    assert (finding.verdict, finding.passed, finding.faults) == ("confirmed", True, ()), options
    assert [abs(side.worst.error) < 1e-5 for side in finding.quantities] in ([], [True, True])
