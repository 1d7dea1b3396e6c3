"""The sentences that follow a verdict: causes, faults, statistics and ranges of accuracy."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

from epiref.earth.pairs import format_pair
from epiref.evidence.results import Fault, Finding, Property, Reach, Witness
from epiref.plugins.calling_options import as_flags, describe_options
from epiref.plugins.quantities import DESTINATION, UNITS, Quantity
from epiref.processes.command_lines import join_words
from epiref.report.document import format_error, length, percent
from epiref.report.sentences import describe_example, searched_range
from epiref.report.view import ResultView, has_signed_errors, main_result, results_of
from epiref.search.tallies.frame import POLAR_DEG

NO_CALLING_FITS = (
    "No way of calling it that was tried gives sensible answers. If it does need other flags, "
    "such as --order, --pick or --arg, see `epiref audit --help`."
)


class Remark(NamedTuple):
    """A sentence or two about a finding, and the pair that it names, if it names one."""

    text: str
    example: Witness | None = None


def remarks_on(finding: Finding) -> list[Remark]:
    """List a finding's causes, faults, better formulas, failed properties and notes."""
    results = results_of(finding)
    remarks = [Remark(text) for text in calling_sentences(finding)]
    hints = [Remark(finding.hint)] if finding.hint else []
    if finding.far_off:  # its faults and properties say nothing of a formula
        return remarks + (hints or [Remark(NO_CALLING_FITS)])
    remarks += hints
    for result in results:
        remarks += [Remark(cause.text) for cause in result.causes if cause.sentence]
    remarks += _fault_remarks(results)

    if finding.alternatives:
        names = ", ".join(
            f"{each.method} ({length(each.max_km, digits=3)})" for each in finding.alternatives
        )
        would = f"would keep the bound on {finding.ellipsoid}"
        if len(finding.alternatives) == 1:
            text = f"A built-in formula that {would}: {names}."
        else:
            text = f"Built-in formulas that {would}, simplest first: {names}."
        remarks.append(Remark(text))
    if broken := [each for each in finding.properties if not each.holds]:
        remarks.append(Remark(f"Properties that fail: {_names_by_reason(broken)}."))
    return remarks + [Remark(note) for note in finding.notes]


def calling_sentences(
    finding: Finding, sources: Sequence[str] = ("names", "answers")
) -> Iterator[str]:
    """Say what was taken from the code's names, and what was assumed from its answers."""
    calling, quantity = finding.calling, results_of(finding)[0].quantity
    leads = {"names": "Called by its own names", "answers": "Assumed from its answers"}
    for source in sources:
        values = {x: value for x, value in calling.values.items() if calling.source[x] == source}
        if not values:
            continue
        pick = values.get("pick")
        words = {
            "pick": f"the {quantity.words} is {pick if isinstance(pick, str) else f'item {pick}'}"
        }
        if quantity == DESTINATION:
            words["unit"] = f"it takes the distance in {UNITS[str(values.get('unit', 'km'))].words}"
        flags = join_words(as_flags(values))
        text = f"{leads[source]}: {describe_options(values, **words)} ({flags})."
        if source == "answers" and "west_positive" in values:
            text += " Code that subtracts the wrong way round would look just the same."
        yield text


def _names_by_reason(broken: list[Property]) -> str:
    """Name failed properties in groups by how they fail, with wrong numbers first."""
    groups = {
        "": [x.name for x in broken if not (x.only_rounding or x.only_raises)],
        " (only through single-precision rounding)": [x.name for x in broken if x.only_rounding],
        " (only by raising an exception)": [x.name for x in broken if x.only_raises],
    }
    return "; ".join(", ".join(names) + reason for reason, names in groups.items() if names)


def _fault_remarks(results: Sequence[ResultView]) -> Iterator[Remark]:
    """Describe the faults of all the quantities, without repeating any.

    One call may give every quantity, so a missing answer is described for only the first of them.
    """
    main, *others = results
    examples: list[Witness] = []
    for fault in main.faults:
        if fault.example not in examples:
            examples.append(fault.example)
            yield _describe_fault(fault, main.quantity)

    seen = {(fault.kind, fault.place) for fault in main.faults}
    for result in others:
        for fault in result.faults:
            is_repeat = fault.kind in ("no answer", "hang") and (fault.kind, fault.place) in seen
            is_unbounded_breach = fault.kind == "breach" and not result.bound
            if not is_repeat and not is_unbounded_breach:
                yield _describe_fault(fault, result.quantity)
            seen.add((fault.kind, fault.place))


def _describe_fault(fault: Fault, quantity: Quantity) -> Remark:
    text = describe_example(fault.example, quantity)
    return Remark(f"{fault.sentence} {text[0].upper()}{text[1:]}.", fault.example)


def is_only_polar(finding: Finding) -> bool:
    """Whether every answered pair has a point more than 70° from the equator."""
    curve = finding.where.off_polar_curve
    return curve is not None and not curve.max_km


def is_worse_near_a_pole(reach: Reach) -> bool:
    """Whether an accuracy holds over clearly shorter distances near a pole than elsewhere."""
    elsewhere_km = inf if reach.off_polar_km is None else reach.off_polar_km
    return reach.holds_to_km is not None and max(reach.holds_to_km, 0.9) < 0.9 * elsewhere_km


def statistics_sentences(finding: Finding) -> Iterator[str]:
    """Say in words what the tables of statistics and of ranges would show for one finding."""
    if finding.rms_km is not None:
        yield _fair_sample_sentence(finding, main_result(finding))
    yield from range_sentences(finding)


def range_sentences(finding: Finding) -> Iterator[str]:
    """Say out to what distance a method keeps each level of accuracy."""
    main, *others = results_of(finding)
    subject = f"its {main.quantity.words}" if others else "it"
    found = f"on these pairs {subject} is" if finding.exhaustive else f"the search found {subject}"
    ranges = finding.where.ranges
    if is_only_polar(finding):
        if polar := _describe_ranges(main.quantity, [(r.error_km, r.holds_to_km) for r in ranges]):
            yield f"{found.capitalize()} good to {polar}."
        return
    off_polar = _describe_ranges(main.quantity, [(r.error_km, r.off_polar_km) for r in ranges])
    if not off_polar:
        return
    worse = [reach for reach in ranges if is_worse_near_a_pole(reach)]
    if not worse:
        yield f"{found.capitalize()} good to {off_polar}."
        return
    yield f"Within {POLAR_DEG:g}° of the equator {found} good to {off_polar}."
    if polar := _describe_ranges(main.quantity, [(r.error_km, r.holds_to_km) for r in worse]):
        yield f"Nearer a pole {found} good to {polar}."
    else:
        yield "Nearer a pole it is worse."


def _fair_sample_sentence(finding: Finding, main: ResultView) -> str:
    if has_signed_errors(main.quantity):
        mean = f"bias {format_error(main.quantity, finding.bias_km, signed=True, digits=3)}"
    else:
        mean = f"mean miss {format_error(main.quantity, finding.bias_km, digits=3)}"
    rms = format_error(main.quantity, main.rms, digits=3)
    p99 = format_error(main.quantity, finding.percentiles_km["p99"], digits=3)
    over_bound = ""
    if main.bound:
        share = percent(finding.share_over_bound) if finding.share_over_bound else "none"
        over_bound = f"; {share} of them break the bound"
    pairs = f"Of {main.pairs:,} pairs, {finding.fair_pairs:,} are fair samples"
    if finding.exhaustive:
        pairs = f"Over the {finding.fair_pairs:,} pairs"
    return f"{pairs}: {mean}, RMS {rms}, 99% under {p99}{over_bound}."


def _describe_ranges(quantity: Quantity, reaches: list[tuple[float, float | None]]) -> str:
    """Describe accuracies and the distances up to which they hold, as in "1 m out to 459 km".

    The accuracies come finest first. Where several share a distance, only the finest is named.
    """
    digits = 1 if quantity.is_central_angle else 4
    finest: dict[str, str] = {}
    for level_km, km in reaches:
        extent = "everywhere" if km is None else searched_range(km, level_km, "out to")
        if extent and extent not in finest:
            finest[extent] = format_error(quantity, level_km, digits=digits)
    return ", ".join(f"{level} {extent}" for extent, level in finest.items())


def detail_sentences(finding: Finding) -> list[str]:
    """Say which pairs got no answer, where each property fails, and how many were not judged."""
    texts = []
    for result in results_of(finding):
        if shares := result.no_answer_by_geometry:
            places = ", ".join(f"{percent(s.no_answer / s.pairs)} of {s.geometry}" for s in shares)
            texts.append(f"It gives no {result.quantity.words} for {places}.")
    a_fault_shows_no_answer = any(fault.example == finding.unanswered for fault in finding.faults)
    for each in finding.properties:
        is_repeat = each.name == "answers-everywhere" and a_fault_shows_no_answer
        if each.example and not is_repeat:
            where = format_pair(each.example.pair)
            texts.append(f"{each.name} fails: at {where} it {each.example.detail}.")
    if finding.outside_domain:
        texts.append(
            f"{finding.outside_domain:,} pairs lie outside its domain and were not judged."
        )
    return texts
