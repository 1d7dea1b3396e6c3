"""What a user should know of an audit besides its verdict: conventions, and what was not judged."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np

from epiref.earth.pairs import Pairs, format_pair, turn_deg
from epiref.evidence.calling.notes import routine_assumptions, routine_particulars, side_outputs
from epiref.evidence.diagnosis import answered
from epiref.evidence.properties.azimuth_range import stays_within_180
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DESTINATION,
    DIRECTIONS,
    FINAL_AZIMUTH,
    HYPOCENTRAL,
    Quantity,
)
from epiref.running.host import restart_host
from epiref.running.routine import Routine
from epiref.sampling.space import Lines
from epiref.search.grading import FINEST_DEG, Graded, grade
from epiref.search.hangs import MEASURES
from epiref.search.record import Record
from epiref.search.sources import ListedPairs

_BESIDE_POLE_DEG = 89.9999  # 11 m from the pole
# In km or degrees: more than single precision, or a last printed digit, loses on ordinary lines.
_MORE_THAN_ROUNDING = 0.15


@dataclass
class Notes:
    """A finding's notes, in groups from the most important to the least."""

    assumptions: tuple[str, ...] = ()  # made in building the code, calling it or judging its result
    observations: tuple[str, ...] = ()  # of its answers, beside the verdict
    particulars: tuple[str, ...] = ()  # such as its signature and its compiler


def gather_notes(record: Record, *, called_rightly: bool) -> Notes:
    """Write a finding's notes. Code that seems to be called wrongly gets none on its answers."""
    stand_ins = tuple(_note_missing_depths_and_heights(record))
    if record.job.subject.method.built_in:
        return Notes(assumptions=stand_ins, observations=tuple(_note_resolution(record)))
    notes = Notes(
        assumptions=(*routine_assumptions(record), *_note_items_judged(record), *stand_ins),
        observations=(*side_outputs(record), *_note_unjudged_directions(record)),
        particulars=(*routine_particulars(record), *_note_other_unjudged_items(record)),
    )
    if called_rightly:
        notes.assumptions += tuple(_note_direction_at_point_2(record))
        notes.observations += (
            *_note_region_left_out(record),
            *_note_longitudes_past_180(record),
            *_note_unwrapped_destinations(record),
            *_note_resolution(record),
        )
        notes.particulars += (
            *_note_range_of_directions(record),
            *_note_directions_on_a_pole(record),
        )
    return notes


def _note_missing_depths_and_heights(record: Record) -> Iterator[str]:
    """Say what `Listing.lines` put in place of missing depths and heights, if those are judged."""
    job, source = record.job, record.job.source
    if not (isinstance(source, ListedPairs) and HYPOCENTRAL in (job.quantity, *job.bounds)):
        return
    events, stations = source.listing.events, source.listing.stations
    missing = len(events) if events.depth_km is None else int(np.isnan(events.depth_km).sum())
    if missing:
        low_km, high_km = job.space.depths_km
        yield (
            f"No depth is given for {missing:,} of {len(events):,} events, so depths from "
            f"{low_km:g} to {high_km:g} km stand in."
        )
    if not job.space.height_km:  # the code takes none
        return
    if stations.height_km is None:
        yield f"No station has a height, so heights within ±{job.space.height_km:g} km stand in."
    elif missing := int(np.isnan(stations.height_km).sum()):
        yield f"No height is given for {missing:,} of {len(stations):,} stations, so 0 stands in."


def find_signed_directions(record: Record) -> tuple[Quantity, ...]:
    """Find the directions that the code gives from −180° to 180°, and not from 0° to 360°."""
    samples = _sample_directions(record)
    return tuple(quantity for quantity, graded in samples.items() if _is_signed(graded))


def note_unrepeatable_answer(record: Record) -> tuple[str, ...]:
    """Write a note if the code keeps state, or its worst breach cannot be repeated alone."""
    job, worst = record.job, record.tally().worst()
    function = job.subject.method.function
    if not record.depends_on_earlier_calls:
        if job.subject.method.built_in or not (job.bound and worst and worst.breaks(job.bound)[0]):
            return ()
        restart_host(function)
        again = record.grade(worst.lines).graded
        if np.allclose(again.error, worst.error[: again.size], rtol=0.01, atol=0):
            return ()
    note = (
        "Its answer for a pair depends on earlier calls, or on the other pairs in the array, so a "
        "replay may give another figure."
    )
    if isinstance(function, Routine) and function.interface.language == "Fortran":
        note += " If it counts on its variables being saved, give --build-flags -fno-automatic."
    return (note,)


def _note_items_judged(record: Record) -> Iterator[str]:
    """Say which further items of the code's result are judged, and as what."""
    job, source = record.job, record.job.subject.sources[0]
    picked = list(zip(source.caller.picks, source.scales, strict=True))[1:]
    picked = [(pick, quantity) for pick, quantity in picked if quantity in job.quantities]
    if picked and job.subject.method.calling.pick_azimuth is None:
        (pick, quantity), *others = picked
        phrases = [f"item {pick!r} is judged as the {job.name_of(quantity)}"]
        phrases += [f"item {pick!r} as the {job.name_of(quantity)}" for pick, quantity in others]
        yield f"Of its result, {', and '.join(phrases)}."


def _note_other_unjudged_items(record: Record) -> Iterator[str]:
    unjudged = record.job.subject.unjudged
    if plain := [repr(item.pick) for item in unjudged if not item.may_be_direction]:
        noun = "item" if len(plain) == 1 else "items"
        yield f"Not judged: {noun} {', '.join(plain)} of its result."


def _note_unjudged_directions(record: Record) -> Iterator[str]:
    job = record.job
    for item in job.subject.unjudged:
        if item.may_be_direction:
            flags = (f"--pick-{each} {item.pick}" for each in DIRECTIONS if each != job.quantity)
            yield (
                f"Not judged: item {item.pick!r} of its result, which may be an azimuth. If it is "
                f"one, give {' or '.join(flags)}."
            )


def _note_region_left_out(record: Record) -> Iterator[str]:
    """Describe the region in which the code hangs or stops, if the panel has outlined one."""
    names, boxes = list(MEASURES), []
    for zone in record.tally().left_out:
        for box in zone.boxes:
            limits = (
                f"{names[row]} {'>' if sign > 0 else '<'} {sign * value + 0.0:.6g}"
                for row, sign, value in sorted(box)
            )
            boxes.append(" and ".join(limits))
    if boxes:
        where = "; or where ".join(dict.fromkeys(boxes))
        yield f"It hangs or stops about where {where}. Those lines were left out."


def _sample_directions(record: Record) -> dict[Quantity, Graded]:
    """Ask for each direction that is judged, on some ordinary pairs."""
    directions = (quantity for quantity in record.job.quantities if quantity.is_direction)
    return {quantity: answered(record, quantity) for quantity in directions}


def _is_signed(graded: Graded) -> bool:
    return bool((graded.value < 0).any() and (abs(graded.value) <= 180).all())


def _note_range_of_directions(record: Record) -> Iterator[str]:
    """Say which directions run from −180° to 180°, unless they are folded into ±90° or overrun."""
    names = []
    for quantity, graded in _sample_directions(record).items():
        is_folded = (abs(graded.value) <= 90.001).all() and (abs(graded.error) > 90).any()
        if _is_signed(graded) and not is_folded and stays_within_180(record, quantity):
            names.append(record.job.name_of(quantity))
    if names:
        verb = "runs" if len(names) == 1 else "run"
        yield (
            f"Its {' and '.join(names)} {verb} from −180° to 180°, which is a convention and no "
            "fault."
        )


def _note_direction_at_point_2(record: Record) -> Iterator[str]:
    """Say if the back-azimuth is, or may be, some other direction."""
    job = record.job
    is_named_final = job.subject.method.calling.given_quantity == FINAL_AZIMUTH
    if BACK_AZIMUTH not in job.quantities or is_named_final:
        return
    if job.subject.forward:
        yield (
            "It gives the forward azimuth at point 2 in place of the back-azimuth, which is a "
            "convention and is judged as such."
        )
        return
    samples = _sample_directions(record)
    there, back = samples.get(AZIMUTH), samples[BACK_AZIMUTH]
    if not back.size:
        return
    if job.quantity == BACK_AZIMUTH and (abs(back.error) > 177).all():
        yield "If it is meant as the forward azimuth at point 2, give --quantity final-azimuth."
    elif there and there.size == back.size:
        azimuth_is_far_off = np.median(abs(there.error)) > 20
        back_is_the_azimuth = np.median(abs(turn_deg(back.value - there.truth))) < 1
        if azimuth_is_far_off and back_is_the_azimuth:
            yield "If it takes the station first, say so, as in --order lat2,lon2,lat1,lon1."


def _note_directions_on_a_pole(record: Record) -> Iterator[str]:
    """Say if a direction on a pole is not the limit of those along the given meridian.

    The reference takes that limit, but any direction passes there.
    """
    for quantity in record.job.quantities:
        if not quantity.is_direction:
            continue
        on_pole = record.grade(_lines_with_a_pole(record, quantity), quantity).graded
        on_pole = on_pole.take(abs(turn_deg(on_pole.value - on_pole.truth)) > 1)
        if not on_pole.size:
            continue
        polar_end = "lat1" if quantity == AZIMUTH else "lat2"
        moved = {polar_end: np.sign(getattr(on_pole.lines, polar_end)) * _BESIDE_POLE_DEG}
        beside = record.moved_to(on_pole.lines, on_pole.lines.pairs._replace(**moved))
        nearby = record.values(beside, quantity)
        right_nearby = abs(turn_deg(nearby - on_pole.truth)) < 0.5  # or the pole is not the cause
        if right_nearby.any():
            row = int(right_nearby.argmax())
            yield (
                f"On a pole its {record.job.name_of(quantity)} does not run from the meridian of "
                f"the longitude given: at {format_pair(on_pole.lines.pairs.row(row), 9)} it gives "
                f"{on_pole.value[row]:.6g}°, for {on_pole.truth[row]:.6g}°, and 11 m along that "
                f"meridian it gives {nearby[row]:.6g}°. Conventions differ there, so that is no "
                "part of the verdict."
            )


def _lines_with_a_pole(record: Record, quantity: Quantity) -> Lines:
    """Lines on which that direction is taken on a pole, with the other end well away from one."""
    job, lines = record.job, record.assorted
    if job.source.searchable:
        others = product((60, 85, 89.5, 89.95, 0, -60), (-1, 1), ((40, 0), (-100, 30)))
        plain = Pairs.of((side * lat, lon, side * 90, at) for lat, side, (lon, at) in others)
        plain = plain.swapped() if quantity == AZIMUTH else plain
        lines = Lines.join([job.space.keep(plain), lines])
    own, other = (lines.lat1, lines.lat2) if quantity == AZIMUTH else (lines.lat2, lines.lat1)
    return lines.take((abs(own) == 90) & (abs(other) < 89.99)).take(slice(64))


def _note_resolution(record: Record) -> Iterator[str]:
    """Say if the bound on a direction is finer than the reference can resolve."""
    bound = record.job.bounds.get(AZIMUTH) or record.job.bounds.get(BACK_AZIMUTH)
    if bound and bound.absolute < FINEST_DEG:
        yield (
            f"The reference cannot resolve {bound.absolute:g}° on the shortest lines, beside a "
            "pole or near the antipode. There only the error beyond its own doubt is counted."
        )


def _note_unwrapped_destinations(record: Record) -> Iterator[str]:
    """Say if code for a destination returns a longitude outside −180° to 180°."""
    job = record.job
    takes_360 = job.subject.method.calling.longitudes == "0:360"
    if job.quantity != DESTINATION or takes_360 or record.stuck():
        return
    plain = job.space.keep(Pairs.of([(10, 179, 11, -179), (-20, -179.5, -19.5, 179.5)]))
    lines = Lines.join([plain, record.assorted]) if job.source.searchable else record.assorted
    across_180 = lines.take(abs(lines.lon2 - lines.lon1) > 180).take(slice(64))
    lines = record.grade(across_180).graded.answered().lines
    if not lines.size:
        return
    _, lon = job.subject.destinations(lines.columns)
    outside = abs(lon) > 180.001
    if outside.any():
        row = int(outside.argmax())
        yield (
            f"It returns longitudes outside −180° to 180°: from ({lines.lat1[row]:.6g}, "
            f"{lines.lon1[row]:.6g}), {lines.distance_km[row]:.6g} km at azimuth "
            f"{lines.azimuth_deg[row] % 360:.6g}°, it gives {lon[row]:.6g}° for "
            f"{turn_deg(lon)[row]:.6g}°. That is the same meridian, and no part of the verdict."
        )


def _note_longitudes_past_180(record: Record) -> Iterator[str]:
    """Try longitudes past 180°, which catalogues of the Pacific hold and the search never gives."""
    job = record.job
    if job.subject.method.calling.longitudes == "0:360" or record.stuck():
        return
    plain = [(10, 179, 11, -179), (-20, -179.5, -19.5, 179.5), (-17, -178, -18, -177)]
    lines = Lines.join([job.space.keep(Pairs.of(plain)), record.ordinary.take(slice(48))])
    lines = lines.take((lines.lon1 < 0) | (lines.lon2 < 0))
    if not lines.size:
        return
    for quantity in (each for each in job.quantities if each in job.subject.sources[0].scales):
        if fault := _describe_fault_past_180(record, lines, quantity):
            yield (
                f"It goes wrong with longitudes past 180°: {fault}. "
                "That is no part of the verdict without --longitudes 0:360."
            )
            return


def _describe_fault_past_180(record: Record, lines: Lines, quantity: Quantity) -> str | None:
    """Describe a line whose answer goes wrong when its longitudes run from 0° to 360°, if any."""
    job = record.job
    past = lines._replace(lon1=lines.lon1 % 360, lon2=lines.lon2 % 360)
    usual = record.values(lines, quantity)
    batch = grade(job.subject, job.space.ellipsoid, past, [quantity])[quantity]
    there = batch.spread(batch.graded.value)
    gap = quantity.difference(there, usual)
    worse = batch.spread(abs(batch.graded.error)) > abs(gap) / 2
    wrong = (
        batch.tried
        & np.isfinite(usual)
        & (np.isnan(there) | (abs(gap) > _MORE_THAN_ROUNDING) & worse)
    )
    if not wrong.any():
        return None
    row = int(wrong.argmax())
    outcome = batch.reason(int(batch.tried[:row].sum())).detail
    if np.isfinite(there[row]):
        name = f"the {job.name_of(quantity)} " if quantity.is_direction else ""
        now, before = (quantity.format(values[row], digits=6) for values in (there, usual))
        outcome = f"gives {name}{now}, not {name}{before}"
    return f"at {format_pair(past.pairs.row(row), 6)} it {outcome}"
