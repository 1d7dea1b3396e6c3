"""The report of a relocation: its headlines, its set-up and its tables."""

from collections.abc import Iterable, Iterator, Sequence

from epiref.location.datum_change import DatumChange
from epiref.location.relocation import Conditions, Relocation
from epiref.location.shifts import Result
from epiref.report import reading
from epiref.report.columns import Column, counts, in_unit, lengths, table, times, words
from epiref.report.document import (
    MISSING,
    Block,
    Bullets,
    Figure,
    Heading,
    Paragraph,
    Table,
    length,
)

_NEGLIGIBLE_KM = 1e-6
_BRIEF_WORST, _BRIEF_NAMES = 3, 10  # how many events a brief report lists as worst, and as left out
_OPENING_FIGURES = 2  # the first method's map, and its plot of shift against gap


def compose(
    relocation: Relocation, *, brief: bool = False, figures: Sequence[Figure] = ()
) -> Iterator[Block]:
    """Lay out the report. A `brief` one is for a terminal, with no title and shorter lists.

    The first method's figures open the report, and the other methods' follow the headlines.
    """
    results = [result for result in relocation.results if result.located]
    if not brief:
        yield Heading(1, "How far the hypocentres move")
    yield from figures[:_OPENING_FIGURES]
    yield from (Paragraph(_headline(relocation, each)) for each in relocation.results)
    yield from figures[_OPENING_FIGURES:]
    yield from _bullet_section("Set-up", _describe_setup(relocation))
    if results and (datum := relocation.datum_change):
        yield from _bullet_section("Beside JMA's paper", _compare_with_jma_paper(datum, results[0]))
    if results:
        results.sort(key=lambda result: result.epicentre_shift_km.median or 0)
        yield from _shifts_section(relocation.setup, results, brief=brief)
        yield from _gap_section(relocation.setup, results)
        yield from _worst_events_section(relocation.setup, results, _BRIEF_WORST if brief else None)
    yield from _bullet_section("Left out of every figure", _describe_left_out(relocation, brief))
    yield from reading.files(relocation.files)
    yield from reading.skipped(relocation.skipped)


def _bullet_section(title: str, lines: Iterator[str]) -> Iterator[Block]:
    if items := [("", line) for line in lines]:
        yield Heading(2, title)
        yield Bullets(items)


def _metres_column(
    header: str, values_km: Iterable[float | None], *, signed: bool = False
) -> Column:
    """Make a column in metres, since a finer unit would show the solver's own noise."""
    return lengths(header, values_km, "m", signed=signed, digits=3)


def _caption(subject: str, setup: Conditions) -> str:
    """Follow a table's subject with the reference, the network and the way of locating."""
    return (
        f"{subject} Each of {_count_of(setup.events, 'event')} has exact "
        f"{' and '.join(setup.phases)} times at its nearest "
        f"{_count_of(min(setup.nearest, setup.distinct_sites), 'site')} within "
        f"{setup.within_km:,g} km, from the WGS84 geodesic and {setup.model}, and is located again "
        f"by least squares. Pick scatter is the RMS error from {_describe_picks(setup)}."
    )


def _shifts_section(
    setup: Conditions, results: Sequence[Result], *, brief: bool
) -> Iterator[Block]:
    """Tabulate the shifts: in one table if `brief`, and otherwise in one for each unit."""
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
    if brief:
        yield Table(headers, rows, "lllrrrr")
        return
    for name, unit, subject in (
        ("shifts", "m", "How far the hypocentres move."),
        ("time-errors", "ms", "How far the origin times move, and the errors in travel time."),
    ):
        yield Table(
            [*headers[:2], *(f"{header}, {unit}" for header in headers[3:6]), headers[6]],
            [(*row[:2], *row[3:]) for row in rows if row[2] == unit],
            "llrrrr",
            name,
            _caption(subject, setup),
        )


def _gap_section(setup: Conditions, results: Sequence[Result]) -> Iterator[Block]:
    yield Heading(2, "By azimuthal gap")
    subject = "Medians, and the number of epicentres that move beyond their pick scatter."
    yield Paragraph(subject, repeats_caption=True)
    rows = [(result.method, band) for result in results for band in result.by_gap if band.located]
    methods, bands = zip(*rows, strict=True)
    yield table(
        words("Method", methods),
        Column("Gap", [f"{band.from_deg}–{band.to_deg}°" for band in bands]),
        counts("Events", (band.located for band in bands)),
        _metres_column("Epicentre", (band.epicentre_shift_km.median for band in bands)),
        _metres_column("Depth", (band.depth_shift_km.median for band in bands)),
        times("Origin", (band.origin_shift_s.median for band in bands)),
        times("P", (band.p_error_s.median for band in bands)),
        counts("Beyond", (band.beyond_picks for band in bands)),
        name="by-gap",
        caption=_caption(f"Shifts by azimuthal gap. {subject}", setup),
    )


def _worst_events_section(
    setup: Conditions, results: Sequence[Result], limit: int | None
) -> Iterator[Block]:
    rows = [
        (result.method, event)
        for result in results
        for event in result.worst[:limit]
        if event.epicentre_shift_km
    ]
    if rows:
        methods, events = zip(*rows, strict=True)
        yield Heading(2, "The events that move most")
        yield table(
            words("Method", methods),
            words("Event", (event.event for event in events)),
            Column("Gap", [f"{event.gap_deg:.0f}°" for event in events]),
            _metres_column("Epicentre", (event.epicentre_shift_km for event in events)),
            _metres_column("Depth", (event.depth_shift_km for event in events), signed=True),
            times("Origin", (event.origin_shift_s for event in events), signed=True),
            _metres_column("Pick scatter", (event.pick_scatter_km for event in events)),
            name="worst",
            caption=_caption("The events whose epicentres move most.", setup),
        )


def _describe_left_out(relocation: Relocation, brief: bool) -> Iterator[str]:
    """Name the events left out for each reason. Methods that lose the same events share a line."""
    for reason, meaning in _reasons_left_out(relocation.setup).items():
        groups: dict[tuple[str, ...], list[str]] = {}
        for result in relocation.results:
            if names := tuple(each.event for each in result.left_out if each.reason == reason):
                groups.setdefault(names, []).append(result.method)
        for names, methods in groups.items():
            text = f"{meaning}: {_count_of(len(names), 'event')}"
            if len(methods) < len(relocation.results):
                text += f", by {', '.join(methods)}"
            if brief and len(names) > _BRIEF_NAMES:
                names = (*names[:_BRIEF_NAMES], "and more, which --events-out lists")
            yield f"{text}: {', '.join(names)}."


def _format_shift(km: float | None) -> str:
    """Write a shift, rounded to 0.01 mm, since finer digits would be the solver's noise."""
    return MISSING if km is None else length(round(km, 8), digits=3)


def _count_of(number: int, noun: str) -> str:
    """Write a number with its noun, as in "1 event" or "1,200 events"."""
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def _describe_picks(setup: Conditions) -> str:
    errors = {"P": setup.p_pick_error_s, "S": setup.s_pick_error_s}
    if len({errors[phase] for phase in setup.phases}) == 1:
        return f"picks good to {errors[setup.phases[0]]:g} s"
    return "picks good to {P:g} s (P) and {S:g} s (S)".format(**errors)


def cause_of_shifts(relocation: Relocation, result: Result) -> str:
    """Name what moves the hypocentres, as the subject of a sentence."""
    if relocation.datum_change:
        return "Converting old hypocentres, in place of locating them again,"
    if relocation.assumed_stations:
        return f"{result.method} with the assumed stations"
    return result.method


def _headline(relocation: Relocation, result: Result) -> str:
    """Say in one sentence how far a method moves the hypocentres."""
    shift, subject = result.epicentre_shift_km, cause_of_shifts(relocation, result)
    if shift.max is None:
        events = _count_of(result.events, "event")
        return f"{subject} gives no result: of {events}, none was located."

    if max(shift.max, result.depth_shift_km.max or 0) < _NEGLIGIBLE_KM:
        located = _count_of(result.located, "event")
        text = f"{subject} moves no hypocentre by as much as 1 mm, in {located}"
    else:
        median, largest = _format_shift(shift.median), _format_shift(shift.max)
        text = f"{subject} moves epicentres by {median} (median) and at most {largest}"
        if not relocation.setup.fix_depth:
            text += f", and depths by {_format_shift(result.depth_shift_km.median)} (median)"
        beyond = f"{result.beyond_picks:,}" if result.beyond_picks else "none"
        located, picks = _count_of(result.located, "epicentre"), _describe_picks(relocation.setup)
        text += f"; it moves {beyond} of {located} by more than {picks} would"
    if left_out := result.events - result.located:
        text += f"; {_count_of(left_out, 'more event')} could not be judged"
    return f"{text}."


def _describe_setup(relocation: Relocation) -> Iterator[str]:
    setup = relocation.setup
    network = f"{_count_of(setup.events, 'event')} and {_count_of(setup.stations, 'station')}"
    if setup.distinct_sites < setup.stations:
        network += f" at {_count_of(setup.distinct_sites, 'site')}"
    nearest = _count_of(min(setup.nearest, setup.distinct_sites), "site")
    yield (
        f"{network}. Each event has exact {' and '.join(setup.phases)} times at its nearest "
        f"{nearest} within {setup.within_km:,g} km, from the WGS84 geodesic and {setup.model}."
    )
    yield (
        "It is located again by least squares, from the true hypocentre, with equal weights, no "
        f"station heights, and depth {'fixed' if setup.fix_depth else 'free below the surface'}."
    )
    yield (
        f"Pick scatter is the RMS error that {_describe_picks(setup)} (one standard deviation) "
        "would cause with true distances."
    )
    if setup.default_depth_km is not None:
        yield (
            f"Events with no depth, put at {setup.default_depth_km:g} km: "
            f"{setup.given_default_depth:,}. The rest keep their own."
        )
    if setup.put_at_surface:
        yield f"Events above sea level, put at the surface: {setup.put_at_surface:,}."

    if assumed := relocation.assumed_stations:
        text = (
            f"The locator takes the assumed positions of {_count_of(assumed.matched, 'station')}, "
            f"and the true ones of any others. Positions that differ: {assumed.moved:,}, by up to "
            f"{_format_shift(assumed.largest_move_km)}."
        )
        if assumed.unmatched:
            text += f" Assumed stations with no true one of their name: {assumed.unmatched:,}."
        yield text

    if datum := relocation.datum_change:
        yield (
            "The files are taken to be on JGD2000. Each event is located by jma-bessel with the "
            "stations on the Tokyo Datum and then converted, and by jma with them on JGD2000. The "
            "shift is from the second to the first. Both use the same travel times."
        )
        if datum.grid:
            yield (
                f"The grid ({datum.grid}) converts {_count_of(datum.stations_by_grid, 'station')} "
                f"and {_count_of(datum.events_by_grid, 'event')}, and three parameters the rest, "
                "as at sea."
            )
        else:
            yield (
                "Three parameters convert every position, which leaves out the old survey's "
                "distortion."
            )


def _compare_with_jma_paper(datum: DatumChange, result: Result) -> Iterator[str]:
    yield (
        f"Events that agree within their pick scatter: {result.located - result.beyond_picks:,} of "
        f"{result.located:,}. JMA found that over 92% agreed within their errors."
    )
    yield (
        f"Events that differ by 0.01° or more: {datum.beyond_papers_limit:,} of "
        f"{result.located:,}. JMA found 64 of 9,645, at the network's edge."
    )
    if 0 < datum.remote_events < result.located:
        remote = _format_shift(datum.remote_shift_km.p95)
        elsewhere = _format_shift(datum.other_shift_km.p95)
        yield (
            f"95% of the shifts are within {remote} south of 30°N "
            f"({_count_of(datum.remote_events, 'event')}), and {elsewhere} elsewhere. JMA found "
            "the larger ones around Okinawa, Ogasawara and Hokkaido."
        )
    yield (
        "JMA used real picks and its own network of 2003. Exact times show what the datum does, "
        "but not how unstable a poorly recorded event is, so JMA's counts cannot be reproduced."
    )


def _reasons_left_out(setup: Conditions) -> dict[str, str]:
    """Explain each status other than `located`, by its name."""
    return {
        "unconverged": "Did not converge, or the stations cannot fix a hypocentre",
        "too_few_stations": f"Fewer than {setup.fewest_stations} sites within "
        f"{setup.within_km:,g} km",
        "outside_domain": "A station is outside the method's domain",
        "no_answer": "The method gave no distance to a station (epiref network says why)",
        "no_depth": "No depth (see --depth)",
        "too_deep": f"Deeper than the model's {setup.deepest_km:g} km",
    }
