"""Whatever the fault, no sentence of its report is empty, repeated or at odds with another."""

import re
from math import inf

import generated
import planted
import pytest

import epiref
from epiref.earth.lengths import parse_length_km
from epiref.report import remarks, sentences

QUICK = ("antipode, from the south-west", "station alone on the equator")
LENGTH = r"[\d,.]+ [kmn]?m"
EMPTY = r"up to 0°|up to 0 m|\bNone\b|\binf km|(?<!returned )\bnan\b|–|\(\)| [,.;]( |$)|\.\.|  "


def km(words):
    return parse_length_km(words.replace(",", ""))


def pairs_shown(finding):
    """List the length and the error of each pair shown. A missing answer's error is infinite."""
    shown = filter(None, [finding.worst, *(fault.example for fault in finding.faults)])
    return [(x.distance_km, inf if x.error_km is None else abs(x.error_km)) for x in shown]


def check_ranges(finding, text):
    """Check that each stated range is plausible, and that no pair shown contradicts it."""
    ranges = re.findall(rf"({LENGTH}) out to ({LENGTH})", text)
    ranges += [(planted.BOUND, x) for x in re.findall(rf"was found under ({LENGTH})", text)]
    for error, reach in ranges:
        assert km(error) < km(reach) < 19_900
        if not text.startswith("Within"):  # which leaves out the poles
            assert not [x for x in pairs_shown(finding) if x[0] < km(reach) and x[1] > km(error)]


def check_sentences(finding):
    texts = [text for _, text in sentences.verdict_lines(finding)]
    texts += [remark.text for remark in remarks.remarks_on(finding)]
    texts += [*remarks.statistics_sentences(finding), *remarks.detail_sentences(finding)]
    each = [sentence for text in texts for sentence in re.split(r"(?<=\.) (?=[A-Z])", text)]
    assert len(set(each)) == len(each), texts
    for text in texts:
        assert text.endswith("."), text
        assert not re.search(EMPTY, text), text
        assert not re.search(r"gives (\S+) km and the reference \1 km", text), text
        check_ranges(finding, text)
    if "right wherever it answers" in texts[0]:
        assert not any("errs by" in text for text in texts), texts
    if any("gives no answer only" in text for text in texts):
        assert sum(text.startswith("It gives no answer") for text in texts) == 1, texts


@pytest.mark.parametrize(
    "name", [pytest.param(x, marks=[] if x in QUICK else pytest.mark.sweep) for x in planted.FAULTS]
)
def test_the_sentences_of_a_planted_fault(name, seed):
    check_sentences(
        epiref.audit(planted.FAULTS[name], planted.BOUND, samples=500, effort="light", seed=seed)
    )


@pytest.mark.sweep
@pytest.mark.parametrize("number", range(5))
def test_the_sentences_of_a_generated_fault(number, seed):
    _, function = generated.faulty(number)
    check_sentences(epiref.audit(function, planted.BOUND, samples=500, effort="light", seed=seed))
