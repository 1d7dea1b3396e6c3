"""What a user should know of an audit besides its verdict: conventions, and what was not judged."""

from collections.abc import Iterator
from itertools import product

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Pairs, point_pair, turn_deg
from epiref.evidence.calling.notes import how_it_was_run
from epiref.evidence.diagnosis import answered
from epiref.evidence.properties.azimuth_range import keeps_within_180
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DIRECTIONS,
    FINAL_AZIMUTH,
    Quantity,
)
from epiref.running.host import restart_host
from epiref.running.routine import Routine
from epiref.sampling.space import Lines
from epiref.search.grading import FINEST_DEG, Graded, grade
from epiref.search.record import Record

_BESIDE_POLE_DEG = 89.9999  # 11 m from it


def notes(record: Record, *, called_rightly: bool) -> tuple[str, ...]:
    if record.job.subject.method.built_in:
        return tuple(_resolution(record))
    of_the_call = (*how_it_was_run(record), *_judged_items(record), *_unjudged_items(record))
    if not called_rightly:
        return of_the_call
    return (
        *of_the_call,
        *_range_of_directions(record),
        *_direction_at_point_2(record),
        *_directions_on_a_pole(record),
        *_past_180(record),
        *_resolution(record),
    )


def _judged_items(record: Record) -> Iterator[str]:
    job, source = record.job, record.job.subject.sources[0]
    picked = list(zip(source.caller.picks, source.scales, strict=True))[1:]
    if not picked or job.subject.method.calling.pick_azimuth is not None:
        return
    (pick, quantity), *others = picked
    told = [f"item {pick!r} is judged as the {job.name_of(quantity)}"]
    told += [f"item {pick!r} as the {job.name_of(quantity)}" for pick, quantity in others]
    yield f"Of its result, {', and '.join(told)}."


def _unjudged_items(record: Record) -> Iterator[str]:
    items = record.job.subject.unjudged
    if plain := [repr(item.pick) for item in items if not item.may_be_direction]:
        noun = "item" if len(plain) == 1 else "items"
        yield f"Not judged: {noun} {', '.join(plain)} of its result."
    for item in items:
        if item.may_be_direction:
            flags = (f"--pick-{q} {item.pick}" for q in DIRECTIONS if q != record.job.quantity)
            yield (
                f"Not judged: item {item.pick!r} of its result, which may be an azimuth. If it is "
                f"one, give {' or '.join(flags)}."
            )


def _directions(record: Record) -> dict[Quantity, Graded]:
    """Each direction that is judged, on some ordinary pairs."""
    return {q: answered(record, q) for q in record.job.quantities if q.is_direction}


def _is_signed(graded: Graded) -> bool:
    return bool((graded.value < 0).any() and (abs(graded.value) <= 180).all())


def conventions(record: Record) -> tuple[str, ...]:
    """Those that the code was found to follow. Baselines hold it to them, word for word."""
    found = [f"{q} in ±180°" for q, graded in _directions(record).items() if _is_signed(graded)]
    if record.job.subject.forward:
        found.append("forward azimuth at point 2")
    return tuple(found)


def unrepeatable(record: Record) -> tuple[str, ...]:
    """A note, if a pair that broke the bound gets another answer alone and from a fresh start."""
    job, found = record.job, record.tally().worst()
    if job.subject.method.built_in or not (job.bound and found and found.breaks(job.bound)[0]):
        return ()
    restart_host(job.subject.method.function)
    again = record.grade(found.lines).graded
    if np.allclose(again.error, found.error[: again.size], rtol=0.01, atol=0):
        return ()
    note = (
        "Its answer for a pair depends on earlier calls, or on the other pairs in the array, so a "
        "replay may give another figure."
    )
    function = job.subject.method.function
    if isinstance(function, Routine) and function.interface.language == "Fortran":
        note += " If it counts on its variables being saved, give --build-flags -fno-automatic."
    return (note,)


def _range_of_directions(record: Record) -> Iterator[str]:
    """Not for directions that are folded into ±90°, nor for those that break `azimuth-range`."""
    names = []
    for quantity, graded in _directions(record).items():
        folded = (abs(graded.value) <= 90.001).all() and (abs(graded.error) > 90).any()
        if _is_signed(graded) and not folded and keeps_within_180(record, quantity):
            names.append(record.job.name_of(quantity))
    if names:
        verb = "runs" if len(names) == 1 else "run"
        yield (
            f"Its {' and '.join(names)} {verb} from −180° to 180°, which is a convention and no "
            "fault."
        )


def _direction_at_point_2(record: Record) -> Iterator[str]:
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
    directions = _directions(record)
    back = directions[BACK_AZIMUTH]
    if job.quantity == BACK_AZIMUTH and back.size and (abs(back.error) > 177).all():
        yield "If it is meant as the forward azimuth at point 2, give --quantity final-azimuth."
    elif AZIMUTH in directions and _ends_swapped(directions[AZIMUTH], back):
        yield "If it takes the station first, say so, as in --order lat2,lon2,lat1,lon1."


def _ends_swapped(there: Graded, back: Graded) -> bool:
    """Whether the azimuth is far off, and the back-azimuth is what the azimuth should be."""
    if not back.size or back.size != there.size or np.median(abs(there.error)) <= 20:
        return False
    return bool(np.median(abs(turn_deg(back.value - there.truth))) < 1)


def _directions_on_a_pole(record: Record) -> Iterator[str]:
    """Any direction passes on a pole. The reference's is what it tends to along its meridian."""
    for quantity in (q for q in record.job.quantities if q.is_direction):
        own_latitude = "lat1" if quantity == AZIMUTH else "lat2"
        on_pole = record.grade(_lines_with_a_pole(record, quantity), quantity).graded
        on_pole = on_pole.take(abs(turn_deg(on_pole.value - on_pole.truth)) > 1)
        if not on_pole.size:
            continue
        moved = {own_latitude: np.sign(getattr(on_pole.lines, own_latitude)) * _BESIDE_POLE_DEG}
        beside = record.moved_to(on_pole.lines, on_pole.lines.pairs._replace(**moved))
        nearby = record.values(beside, quantity)
        right_nearby = abs(turn_deg(nearby - on_pole.truth)) < 0.5  # or the pole is not the cause
        if right_nearby.any():
            row = int(right_nearby.argmax())
            yield (
                f"On a pole its {record.job.name_of(quantity)} does not run from the meridian of "
                f"the longitude given: at {point_pair(on_pole.lines.pairs.row(row), 9)} it gives "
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


def _resolution(record: Record) -> Iterator[str]:
    bound = record.job.bounds.get(AZIMUTH) or record.job.bounds.get(BACK_AZIMUTH)
    if bound and bound.absolute < FINEST_DEG:
        yield (
            f"The reference cannot resolve {bound.absolute:g}° on the shortest lines, beside a "
            "pole or near the antipode. There only the error beyond its own doubt is counted."
        )


def _past_180(record: Record) -> Iterator[str]:
    """Catalogues of the Pacific hold longitudes past 180°, which the search itself never gives."""
    job = record.job
    if job.subject.method.calling.longitudes == "0:360" or record.stuck():
        return
    plain = [(10, 179, 11, -179), (-20, -179.5, -19.5, 179.5), (-17, -178, -18, -177)]
    lines = Lines.join([job.space.keep(Pairs.of(plain)), record.ordinary.take(slice(48))])
    lines = lines.take((lines.lon1 < 0) | (lines.lon2 < 0))
    if not lines.size:
        return
    for quantity in job.subject.sources[0].scales:
        if fault := _fault_past_180(record, lines, quantity):
            yield (
                f"It goes wrong with longitudes past 180°: {fault}. "
                "That is no part of the verdict without --longitudes 0:360."
            )
            return


def _fault_past_180(record: Record, lines: Lines, quantity: Quantity) -> str | None:
    job = record.job
    past = lines._replace(lon1=lines.lon1 % 360, lon2=lines.lon2 % 360)
    usual = record.values(lines, quantity)
    batch = grade(job.subject, job.space.ellipsoid, past, [quantity])[quantity]
    there = batch.spread(batch.graded.value)
    gap = quantity.difference(there, usual)
    worse = batch.spread(abs(batch.graded.error)) > abs(gap) / 2
    # 150 m or 0.15° is more than single precision, or a last printed digit, loses on such lines.
    wrong = batch.tried & np.isfinite(usual) & (np.isnan(there) | (abs(gap) > 0.15) & worse)
    if not wrong.any():
        return None
    row = int(wrong.argmax())
    outcome = batch.reason(int(batch.tried[:row].sum())).detail
    if np.isfinite(there[row]):
        now, before = (_shown(record, quantity, values[row]) for values in (there, usual))
        outcome = f"gives {now}, not {before}"
    return f"at {point_pair(past.pairs.row(row), 6)} it {outcome}"


def _shown(record: Record, quantity: Quantity, value: float) -> str:
    if quantity.is_direction:
        return f"the {record.job.name_of(quantity)} {value:.6g}°"
    return format_length(value, digits=6)
