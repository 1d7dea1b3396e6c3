"""A relocation as a document."""

from collections.abc import Iterable, Iterator, Sequence

from epiref.location.relocation import Relocation
from epiref.location.shifts import Result
from epiref.report import reading
from epiref.report.columns import Column, counts, in_unit, lengths, table, times, words
from epiref.report.document import Block, Bullets, Figure, Heading, Paragraph, Table
from epiref.report.location import sentences

_BRIEF_WORST, _BRIEF_NAMES = 3, 10
_OPENING_FIGURES = 2  # a map, and shift against gap


def compose(
    relocation: Relocation, *, brief: bool = False, figures: Sequence[Figure] = ()
) -> Iterator[Block]:
    """A brief one is for a terminal: it has no title, and shorter lists.

    The first method's figures open it, and those of the others follow the headlines.
    """
    results = [result for result in relocation.results if result.located]
    if not brief:
        yield Heading(1, "How far the hypocentres move")
    yield from figures[:_OPENING_FIGURES]
    yield from (Paragraph(sentences.headline(relocation, each)) for each in relocation.results)
    yield from figures[_OPENING_FIGURES:]
    yield from _section("Set-up", sentences.set_up(relocation))
    if results and (datum := relocation.datum_change):
        yield from _section("Beside JMA's paper", sentences.against_the_paper(datum, results[0]))
    if results:
        results.sort(key=lambda result: result.epicentre_shift_km.median or 0)
        yield from _sizes(results)
        yield from _by_gap(results)
        yield from _worst(results, _BRIEF_WORST if brief else None)
    yield from _section("Left out of every figure", _left_out(relocation, brief))
    yield from reading.files(relocation.files)
    yield from reading.skipped(relocation.skipped)


def _section(title: str, lines: Iterator[str]) -> Iterator[Block]:
    if items := [("", line) for line in lines]:
        yield Heading(2, title)
        yield Bullets(items)


def _metres(header: str, values_km: Iterable[float | None], *, signed: bool = False) -> Column:
    """Always in metres, since anything finer would show the solver's own noise."""
    return lengths(header, values_km, "m", signed=signed, digits=3)


def _sizes(results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(2, "Shifts, and errors in travel time")
    rows = []
    for result in results:
        for name, unit, spread, beyond in (
            ("Epicentre", "m", result.epicentre_shift_km, result.beyond_picks),
            ("Depth", "m", result.depth_shift_km, result.depth_beyond_picks),
            ("Origin time", "ms", result.origin_shift_s, result.origin_beyond_picks),
            ("P time", "ms", result.p_error_s, None),
            ("S time", "ms", result.s_error_s, None),
        ):
            sizes = in_unit(unit, (spread.median, spread.p95, spread.max), digits=3)
            more = "" if beyond is None else f"{beyond:,} of {result.located:,}"
            rows.append((result.method, name, unit, *sizes, more))
    headers = ("Method", "Change in", "Unit", "Median", "95%", "Largest", "Beyond pick scatter")
    yield Table(headers, rows, "lllrrrr", "shifts")


def _by_gap(results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(2, "By azimuthal gap")
    yield Paragraph("Medians, and the number of epicentres that move beyond their pick scatter.")
    rows = [(result.method, band) for result in results for band in result.by_gap if band.located]
    methods, bands = zip(*rows, strict=True)
    yield table(
        words("Method", methods),
        Column("Gap", [f"{band.from_deg}–{band.to_deg}°" for band in bands]),
        counts("Events", (band.located for band in bands)),
        _metres("Epicentre", (band.epicentre_shift_km.median for band in bands)),
        _metres("Depth", (band.depth_shift_km.median for band in bands)),
        times("Origin", (band.origin_shift_s.median for band in bands)),
        times("P", (band.p_error_s.median for band in bands)),
        counts("Beyond", (band.beyond_picks for band in bands)),
        name="by-gap",
    )


def _worst(results: Sequence[Result], most: int | None) -> Iterator[Block]:
    rows = [(r.method, e) for r in results for e in r.worst[:most] if e.epicentre_shift_km]
    if rows:
        methods, events = zip(*rows, strict=True)
        yield Heading(2, "The events that move most")
        yield table(
            words("Method", methods),
            words("Event", (event.event for event in events)),
            Column("Gap", [f"{event.gap_deg:.0f}°" for event in events]),
            _metres("Epicentre", (event.epicentre_shift_km for event in events)),
            _metres("Depth", (event.depth_shift_km for event in events), signed=True),
            times("Origin", (event.origin_shift_s for event in events), signed=True),
            _metres("Pick scatter", (event.pick_scatter_km for event in events)),
            name="worst",
        )


def _left_out(relocation: Relocation, brief: bool) -> Iterator[str]:
    for reason, meaning in sentences.reasons(relocation.setup).items():
        groups: dict[tuple[str, ...], list[str]] = {}
        for result in relocation.results:
            if names := tuple(each.event for each in result.left_out if each.reason == reason):
                groups.setdefault(names, []).append(result.method)
        for names, methods in groups.items():
            text = f"{meaning}: {sentences.count(len(names), 'event')}"
            if len(methods) < len(relocation.results):
                text += f", by {', '.join(methods)}"
            if brief and len(names) > _BRIEF_NAMES:
                names = (*names[:_BRIEF_NAMES], "and more, which --events-out lists")
            yield f"{text}: {', '.join(names)}."
