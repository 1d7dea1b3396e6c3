"""What a user should know of an audit besides its verdict: conventions, and what was not judged."""

from collections.abc import Iterator

import numpy as np

from epiref.earth.lengths import format_length
from epiref.earth.pairs import Pairs, point_pair, turn_deg
from epiref.evidence.diagnosis import answered
from epiref.plugins.signature import ANGLES, Quantity
from epiref.running.host import restart_host
from epiref.sampling.space import Lines
from epiref.search.grading import FINEST_DEG, grade
from epiref.search.record import Record


def notes(record: Record, *, called_rightly: bool) -> tuple[str, ...]:
    if record.job.subject.method.built_in:
        return tuple(_resolution(record))
    if not called_rightly:
        return tuple(_unjudged(record))
    return (*_unjudged(record), *_conventions(record), *_past_180(record), *_resolution(record))


def _unjudged(record: Record) -> Iterator[str]:
    items, source = record.job.subject.unjudged, record.job.subject.sources[0]
    picked = list(zip(source.caller.picks, source.scales, strict=True))[1:]
    if picked and record.job.subject.method.calling.pick_azimuth is None:
        told = ", and ".join(f"item {pick!r} as the {quantity}" for pick, quantity in picked)
        yield f"Of its result, {told.replace(' as ', ' is judged as ', 1)}."
    if plain := [repr(item.pick) for item in items if not item.may_be_direction]:
        yield f"Not judged: item{'s' * (len(plain) > 1)} {', '.join(plain)} of its result."
    for item in items:
        if item.may_be_direction:
            yield (
                f"Not judged: item {item.pick!r} of its result, which may be an azimuth. If it is "
                f"one, give --pick-azimuth {item.pick} or --pick-back-azimuth {item.pick}."
            )


def _signed(record: Record) -> list[Quantity]:
    values = {q: answered(record, q).value for q in record.job.quantities if q in ANGLES}
    return [q for q, x in values.items() if (x < 0).any() and (abs(x) <= 180).all()]


def conventions(record: Record) -> tuple[str, ...]:
    """Those that the code was found to follow, so that a baseline can hold it to them."""
    forward = ["forward azimuth at point 2"] * record.job.subject.forward
    return (*(f"{quantity} in ±180°" for quantity in _signed(record)), *forward)


def unrepeatable(record: Record) -> tuple[str, ...]:
    """A note, if a pair that broke the bound gets another answer alone and from a fresh start."""
    job, found = record.job, record.tally().worst()
    if job.subject.method.built_in or not (job.bound and found and found.breaks(job.bound)[0]):
        return ()
    restart_host(job.subject.method.function)
    again = record.grade(found.lines).graded
    if np.allclose(again.error, found.error[: again.size], rtol=0.01, atol=0):
        return ()
    return (
        "Its answer for a pair depends on earlier calls, or on the other pairs in the array, so a "
        "replay may give another figure.",
    )


def _conventions(record: Record) -> Iterator[str]:
    job = record.job
    values = {q: answered(record, q) for q in job.quantities if q in ANGLES}
    if signed := _signed(record):
        runs = " and ".join(signed) + (" runs" if len(signed) == 1 else " run")
        yield f"Its {runs} from −180° to 180°, which is a convention and no fault."
    if job.subject.forward:
        yield (
            "It gives the forward azimuth at point 2 in place of the back-azimuth, which is a "
            "convention and is judged as such."
        )
    elif "back-azimuth" in values and values["back-azimuth"].size:
        if job.quantity == "back-azimuth" and (abs(values["back-azimuth"].error) > 177).all():
            yield "If it is meant as the forward azimuth at point 2, give --quantity final-azimuth."
        elif len(values) == 2 and np.median(abs(values["azimuth"].error)) > 20:
            back, there = values["back-azimuth"], values["azimuth"]
            if back.size == there.size and np.median(abs(turn_deg(back.value - there.truth))) < 1:
                yield "If it takes the station first, say so, as in --order lat2,lon2,lat1,lon1."


def _resolution(record: Record) -> Iterator[str]:
    bound = record.job.bounds.get("azimuth") or record.job.bounds.get("back-azimuth")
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
    past = lines._replace(lon1=lines.lon1 % 360, lon2=lines.lon2 % 360)
    for quantity in job.subject.sources[0].scales if lines.size else ():
        usual = record.values(lines, quantity)
        batch = grade(job.subject, job.space.ellipsoid, past, [quantity])[quantity]
        there = batch.spread(batch.graded.value)
        gap = turn_deg(there - usual) if quantity in ANGLES else there - usual
        worse = batch.spread(abs(batch.graded.error)) > abs(gap) / 2
        # 10 m or 0.01° is more than single precision loses on such lines.
        wrong = batch.tried & np.isfinite(usual) & (np.isnan(there) | (abs(gap) > 0.01) & worse)
        for row in np.flatnonzero(wrong)[:1].tolist():
            outcome = batch.reason(int(batch.tried[:row].sum())).detail
            if np.isfinite(there[row]):
                outcome = (
                    f"gives {_shown(quantity, there[row])}, not {_shown(quantity, usual[row])}"
                )
            where = point_pair(past.pairs.row(row), 6)
            yield (
                f"It goes wrong with longitudes past 180°: at {where} it {outcome}. "
                "That is no part of the verdict without --longitudes 0:360."
            )
            return


def _shown(quantity: Quantity, value: float) -> str:
    return f"the {quantity} {value:.6g}°" if quantity in ANGLES else format_length(value, digits=6)
