"""A relocation in words: each method's result, the set-up, and what was left out."""

from collections.abc import Iterator

from epiref.location.datum_change import DatumChange
from epiref.location.relocation import Assumed, Conditions, Relocation
from epiref.location.shifts import Result
from epiref.report.document import MISSING, length

_NOTHING_KM = 1e-6


def size(km: float | None) -> str:
    """The solver stops within a micrometre or so, so finer figures would be noise."""
    return MISSING if km is None else length(round(km, 8), digits=3)


def count(number: int, noun: str) -> str:
    return f"1 {noun}" if number == 1 else f"{number:,} {noun}s"


def picks(setup: Conditions) -> str:
    errors = {"P": setup.p_pick_error_s, "S": setup.s_pick_error_s}
    if len({errors[phase] for phase in setup.phases}) == 1:
        return f"picks good to {errors[setup.phases[0]]:g} s"
    return "picks good to {P:g} s (P) and {S:g} s (S)".format(**errors)


def headline(relocation: Relocation, result: Result) -> str:
    shift, subject = result.epicentre_shift_km, result.method
    if relocation.datum_change:
        subject = "Converting old hypocentres, in place of locating them again,"
    elif relocation.assumed_stations:
        subject += " with the assumed stations"
    if shift.max is None:
        return f"{subject} gives no result: of {count(result.events, 'event')}, none was located."
    if max(shift.max, result.depth_shift_km.max or 0) < _NOTHING_KM:
        located = count(result.located, "event")
        text = f"{subject} moves no hypocentre by as much as 1 mm, in {located}"
    else:
        text = f"{subject} {_movement(result, relocation.setup)}"
    if left := result.events - result.located:
        text += f"; {count(left, 'more event')} could not be judged"
    return f"{text}."


def _movement(result: Result, setup: Conditions) -> str:
    shift = result.epicentre_shift_km
    text = f"moves epicentres by {size(shift.median)} (median) and at most {size(shift.max)}"
    if not setup.fix_depth:
        text += f", and depths by {size(result.depth_shift_km.median)} (median)"
    beyond = f"{result.beyond_picks:,}" if result.beyond_picks else "none"
    located = count(result.located, "epicentre")
    return f"{text}; it moves {beyond} of {located} by more than {picks(setup)} would"


def set_up(relocation: Relocation) -> Iterator[str]:
    setup = relocation.setup
    some_share_a_site = setup.distinct_sites < setup.stations
    sites = f" at {count(setup.distinct_sites, 'site')}" if some_share_a_site else ""
    yield (
        f"{count(setup.events, 'event')} and {count(setup.stations, 'station')}{sites}. Each event "
        f"has exact {' and '.join(setup.phases)} times at its nearest "
        f"{count(min(setup.nearest, setup.distinct_sites), 'site')} within {setup.within_km:,g} "
        f"km, from the WGS84 geodesic and {setup.model}."
    )
    yield (
        "It is located again by least squares, from the true hypocentre, with equal weights, no "
        f"station heights, and depth {'fixed' if setup.fix_depth else 'free below the surface'}."
    )
    yield (
        f"Pick scatter is the RMS error that {picks(setup)} (one standard deviation) would cause "
        "with true distances."
    )
    if setup.default_depth_km is not None:
        yield (
            f"Events with no depth, put at {setup.default_depth_km:g} km: "
            f"{setup.given_default_depth:,}. The rest keep their own."
        )
    if setup.put_at_surface:
        yield f"Events above sea level, put at the surface: {setup.put_at_surface:,}."
    if relocation.assumed_stations:
        yield _assumed_positions(relocation.assumed_stations)
    if relocation.datum_change:
        yield (
            "The files are taken to be on JGD2000. Each event is located by jma-bessel with the "
            "stations on the Tokyo Datum and then converted, and by jma with them on JGD2000. The "
            "shift is from the second to the first. Both use the same travel times."
        )
        yield _conversion(relocation.datum_change)


def _assumed_positions(assumed: Assumed) -> str:
    text = (
        f"The locator takes the assumed positions of {count(assumed.matched, 'station')}, and "
        f"the true ones of any others. Positions that differ: {assumed.moved:,}, by up to "
        f"{size(assumed.largest_move_km)}."
    )
    if assumed.unmatched:
        text += f" Assumed stations with no true one of their name: {assumed.unmatched:,}."
    return text


def _conversion(datum: DatumChange) -> str:
    if not datum.grid:
        return (
            "Three parameters convert every position, which leaves out the old survey's distortion."
        )
    return (
        f"The grid ({datum.grid}) converts {count(datum.stations_by_grid, 'station')} and "
        f"{count(datum.events_by_grid, 'event')}, and three parameters the rest, as at sea."
    )


def against_the_paper(datum: DatumChange, result: Result) -> Iterator[str]:
    yield (
        f"Events that agree within their pick scatter: {result.located - result.beyond_picks:,} of "
        f"{result.located:,}. JMA found that over 92% agreed within their errors."
    )
    yield (
        f"Events that differ by 0.01° or more: {datum.beyond_papers_limit:,} of "
        f"{result.located:,}. JMA found 64 of 9,645, at the network's edge."
    )
    if 0 < datum.remote_events < result.located:
        yield (
            f"95% of the shifts are within {size(datum.remote_shift_km.p95)} south of 30°N "
            f"({count(datum.remote_events, 'event')}), and {size(datum.other_shift_km.p95)} "
            "elsewhere. JMA found the larger ones around Okinawa, Ogasawara and Hokkaido."
        )
    yield (
        "JMA used real picks and its own network of 2003. Exact times show what the datum does, "
        "but not how unstable a poorly recorded event is, so JMA's counts cannot be reproduced."
    )


def reasons(setup: Conditions) -> dict[str, str]:
    """Why an event has no shift."""
    return {
        "unconverged": "Did not converge, or the stations cannot fix a hypocentre",
        "too_few_stations": f"Fewer than {setup.fewest_stations} sites within "
        f"{setup.within_km:,g} km",
        "outside_domain": "A station is outside the method's domain",
        "no_answer": "The method gave no distance to a station (epiref network says why)",
        "no_depth": "No depth (see --depth)",
        "too_deep": f"Deeper than the model's {setup.deepest_km:g} km",
    }
