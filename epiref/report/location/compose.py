"""A relocation as a document."""

from collections.abc import Callable, Iterator, Sequence

from epiref.location.relocation import Relocation
from epiref.location.shifts import Figures, Result, Spread
from epiref.report import reading
from epiref.report.document import MISSING, Block, Bullets, Figure, Heading, Paragraph, Table
from epiref.report.location import sentences
from epiref.report.location.sentences import size
from epiref.report.location.traveltimes import duration

_BRIEF_WORST, _BRIEF_NAMES = 3, 10


def compose(relocation: Relocation, *, brief: bool = False) -> Iterator[Block]:
    """A brief one is for a terminal: it has no title, and shorter lists."""
    results = [result for result in relocation.results if result.located]
    if not brief:
        yield Heading(1, "How far the hypocentres move")
    yield from (Paragraph(sentences.headline(relocation, each)) for each in relocation.results)
    yield from _section("Set-up", sentences.set_up(relocation))
    if results and (datum := relocation.datum_change):
        yield from _section("Beside JMA's paper", sentences.beside_the_paper(datum, results[0]))
    if results:
        yield from _sizes(results)
        yield from _by_gap(results)
        yield from _worst(results, _BRIEF_WORST if brief else None)
    yield from _section("Left out of every figure", _left_out(relocation, brief))
    yield from reading.files(relocation.files)
    yield from reading.skipped(relocation.skipped)


def figure_blocks(slug: str, result: Result) -> list[Figure]:
    name = result.method
    return [
        Figure(f"{slug}-map", f"{name}: each epicentre's shift, and the stations.", True),
        Figure(f"{slug}-gap", f"{name}: each epicentre's shift against its azimuthal gap.", True),
    ]


def _section(title: str, lines: Iterator[str]) -> Iterator[Block]:
    if items := [("", line) for line in lines]:
        yield Heading(2, title)
        yield Bullets(items)


def _spreads(figures: Figures) -> dict[str, tuple[Spread, Callable[[float], str]]]:
    return {
        "Epicentre": (figures.epicentre_shift_km, size),
        "Depth": (figures.depth_shift_km, size),
        "Origin time": (figures.origin_shift_s, duration),
        "P time": (figures.p_error_s, duration),
        "S time": (figures.s_error_s, duration),
    }


def _shown(value: float | None, form: Callable[[float], str]) -> str:
    return MISSING if value is None else form(value)


def _sizes(results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(2, "Shifts, and errors in travel time")
    rows = []
    for result in results:
        counts = (result.beyond_picks, result.depth_beyond_picks, result.origin_beyond_picks)
        beyond = [*(f"{n:,} of {result.located:,}" for n in counts), "", ""]
        for (name, (spread, form)), more in zip(_spreads(result).items(), beyond, strict=True):
            sizes = (_shown(value, form) for value in (spread.median, spread.p95, spread.max))
            rows.append((result.method, name, *sizes, more))
    headers = ("Method", "Change in", "Median", "95%", "Largest", "Beyond pick scatter")
    yield Table(headers, rows, "llrrrr", "shifts")


def _by_gap(results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(2, "By azimuthal gap")
    yield Paragraph("Medians, and the number of epicentres that move beyond their pick scatter.")
    rows = [
        (
            result.method,
            f"{band.from_deg}–{band.to_deg}°",
            f"{band.located:,}",
            *(_shown(spread.median, form) for spread, form in [*_spreads(band).values()][:4]),
            f"{band.beyond_picks:,}",
        )
        for result in results
        for band in result.by_gap
        if band.located
    ]
    headers = ("Method", "Gap", "Events", "Epicentre", "Depth", "Origin time", "P time", "Beyond")
    yield Table(headers, rows, "lrrrrrrr", "by-gap")


def _worst(results: Sequence[Result], most: int | None) -> Iterator[Block]:
    rows = [
        (
            result.method,
            event.event,
            f"{event.gap_deg:.0f}°",
            size(event.epicentre_shift_km),
            size(event.depth_shift_km, signed=True),
            duration(event.origin_shift_s, signed=True),
            size(event.pick_scatter_km),
        )
        for result in results
        for event in result.worst[:most]
        if event.epicentre_shift_km
    ]
    if rows:
        yield Heading(2, "The events that move most")
        headers = ("Method", "Event", "Gap", "Epicentre", "Depth", "Origin time", "Pick scatter")
        yield Table(headers, rows, "llrrrrr", "worst")


def _left_out(relocation: Relocation, brief: bool) -> Iterator[str]:
    for reason, words in sentences.reasons(relocation.setup).items():
        groups: dict[tuple[str, ...], list[str]] = {}
        for result in relocation.results:
            if names := tuple(each.event for each in result.left_out if each.reason == reason):
                groups.setdefault(names, []).append(result.method)
        for names, methods in groups.items():
            some = f", by {', '.join(methods)}" * (len(methods) < len(relocation.results))
            shown = names[:_BRIEF_NAMES] if brief else names
            rest = ", and more, which --events-out lists" * (len(shown) < len(names))
            total = sentences.count(len(names), "event")
            yield f"{words}: {total}{some}: {', '.join(shown)}{rest}."
