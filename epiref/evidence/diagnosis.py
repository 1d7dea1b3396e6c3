"""Errors that fit a known pattern, each told in one sentence."""

from collections.abc import Iterator

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import USUAL
from epiref.earth.pairs import Floats, Pairs, wrap
from epiref.earth.sphere import KM_PER_DEGREE, arc
from epiref.evidence.findings import Unanswered
from epiref.plugins.method import KM_PER_UNIT
from epiref.running.subject import Quantity
from epiref.sampling.fair import generator
from epiref.search.grading import Graded
from epiref.search.places import PLACES
from epiref.search.refine import Search
from epiref.search.tally import LEVELS_KM, Tally

PAIRS = 256
FEWEST = 8
_SPOT_DEG = 5.0
_UNITS = {  # km in each, and how to tell the audit
    "metres": (1e-3, "--unit m"),
    "km": (1.0, "--unit km"),
    "degrees": (KM_PER_DEGREE, "--unit deg"),
    "radians": (6371.0, ""),
    "miles": (1.609344, ""),
    "nautical miles": (1.852, ""),
}


def diagnose(search: Search) -> tuple[str, ...]:
    """What is wrong with the distance, as far as its errors tell."""
    tally = search.tallies["distance"]
    if search.hung:
        return ("It hangs on at least one pair, so the search was cut short.",)
    ordinary = search.ordinary.take(slice(PAIRS))
    graded = search.grade(ordinary).graded
    graded = graded.take(np.isfinite(graded.error) & (graded.lines.distance_km > 0))
    found = []
    if ordinary.size >= FEWEST:
        # Rough by 1%, or wrong in a way that keeps it from answering.
        ratio = typical(graded.error / graded.lines.distance_km) if graded.size else np.inf
        gross = ratio > 0.01 or graded.size < 0.7 * ordinary.size
        found += list(_gross(search, graded) if gross else _fine(search, graded))[:1]
    return (*found, *_confined(search, tally))


def typical(values: Floats) -> float:
    """The size that three in four stay under, so that a second, rarer fault hides nothing."""
    return float(np.percentile(abs(values), 75))


def _gross(search: Search, graded: Graded) -> Iterator[str]:
    subject = search.job.subject
    calling = subject.method.calling
    if graded.size >= FEWEST:
        raw_per_km = graded.value / KM_PER_UNIT[calling.unit] / graded.lines.distance_km
        taken = {"km": "km", "m": "metres"}.get(calling.unit, "degrees")
        for unit, (km, flag) in _UNITS.items():
            if unit != taken and typical(raw_per_km * km - 1) < 0.01:
                yield f"It returns {unit}, not {taken}" + (f": try {flag}." if flag else ".")
    lines = search.ordinary.take(slice(PAIRS))
    lat1, lon1, lat2, lon2 = lines.pairs
    other = "lonlat" if calling.order == "latlon" else "latlon"
    repairs = {
        f"Latitude and longitude are swapped: try --order {other}.": Pairs(lon1, lat1, lon2, lat2),
        "It takes both latitudes first, then both longitudes.": Pairs(lat1, lat2, lon1, lon2),
        "It takes radians, not degrees.": Pairs(*map(np.radians, lines.pairs)),
    }
    for sentence, pairs in repairs.items():
        ratio = subject.distance_km(pairs) / np.maximum(lines.distance_km, 1e-9)
        if np.mean(abs(ratio - 1) < 0.01) > 0.75:
            yield sentence


def _fine(search: Search, graded: Graded) -> Iterator[str]:
    ellipsoid, pairs = search.job.space.ellipsoid, graded.lines.pairs
    size = typical(graded.error)
    if graded.size < FEWEST or size < 10 * reference.RESOLUTION_KM:
        return
    single = _single_precision(search, graded)
    lat1, lon1, lat2, lon2 = map(np.radians, pairs)
    angles = {
        "geographic": arc(lat1, lat2, lon2 - lon1),
        "geocentric": reference.central_angle_rad(ellipsoid, pairs),
        "reduced": arc(ellipsoid.reduced_rad(lat1), ellipsoid.reduced_rad(lat2), lon2 - lon1),
    }
    for latitude, angle in angles.items():
        radius = float(np.median(graded.value / np.maximum(angle, 1e-300)))
        if typical(graded.value - radius * angle) < size / 300:
            sphere = f"a sphere of radius {radius:.3f} km"
            if search.job.subject.angular:
                sphere = "an angle on a sphere"
            precision = ", in single precision" * single
            yield f"It behaves as {sphere}, on {latitude} latitudes{precision}."
    for other in USUAL:
        if typical(graded.value - reference.inverse(other, pairs).distance_km) < size / 300:
            yield f"It is the geodesic on another ellipsoid: try --ellipsoid {other.name}."
    if single:
        yield "It works in single precision."


def _single_precision(search: Search, graded: Graded) -> bool:
    """Whether its output is all single-precision numbers, or its input is cut to them."""
    subject = search.job.subject
    raw = graded.value / KM_PER_UNIT[subject.method.calling.unit]
    coarse = np.mean(raw * 8 == np.round(raw * 8)) > 0.9  # whole numbers are rounded, not single
    if np.mean(abs(raw.astype(np.float32) - raw) <= 1e-15 * abs(raw)) > 0.9 and not coarse:
        return True
    pairs = graded.lines.pairs
    cut = Pairs(*(column.astype(np.float32).astype(float) for column in pairs))
    cut_km = reference.inverse(search.job.space.ellipsoid, cut).distance_km
    moved = abs(cut_km - graded.lines.distance_km) > 10 * reference.RESOLUTION_KM
    if moved.sum() < FEWEST:
        return False
    # Output printed to few decimals is deaf to that cut too, but then its digits give it away.
    printed = any(np.allclose(raw, np.round(raw, digits), 0, 1e-9) for digits in range(5))
    printed |= all(float(f"{x:.7g}") == float(f"{x:.14g}") for x in raw)
    return bool(
        np.mean(subject.distance_km(cut)[moved] == graded.value[moved]) > 0.9 and not printed
    )


def _confined(search: Search, tally: Tally) -> Iterator[str]:
    """Faults that the whole search met in one kind of place only."""
    ordinary = search.ordinary

    def only(fault: str) -> str | None:
        shared = tally.confined.get(fault, frozenset())
        # A place that holds most of the domain says nothing.
        return next((p for p in PLACES if p in shared and PLACES[p](ordinary).mean() < 0.8), None)

    if search.job.listing:
        return
    if place := only("missing"):
        yield f"It gives no answer only {place}."
    if spot := _spot(search, tally):
        yield spot
    elif place := only("over"):
        yield f"It errs by more than {'the bound' if tally.frame.bound else '1 m'} only {place}."
    elif place := only("gross"):
        yield f"It errs by more than 2% only {place}."


def _spot(search: Search, tally: Tally) -> str | None:
    """A fault under one place, which the leaders of every distance and direction then share."""
    leaders, worst = tally.leaders, tally.worst()
    faults = leaders.lines.take(abs(leaders.error) > (tally.frame.bound or LEVELS_KM[0]))
    if not worst or faults.size < 3:
        return None
    ends = []
    for end, columns in (("epicentre", slice(0, 2)), ("station", slice(2, 4))):
        lat, lon = worst.lines[columns]
        shares = []
        for lats, lons in (faults[columns], search.ordinary[columns]):
            away = np.degrees(arc(np.radians(lat), np.radians(lats), np.radians(lons - lon)))
            shares.append(np.mean(away < _SPOT_DEG))
        if shares[0] == 1 and shares[1] < 0.1 and abs(lat[0]) < 90 - _SPOT_DEG:
            ends.append(f"the {end} near ({lat[0]:.1f}, {lon[0]:.1f})")
    return f"Its large errors have {' and '.join(ends)}." if ends else None


def unanswered_shares(search: Search, quantity: Quantity) -> tuple[Unanswered, ...]:
    """How often coincident and antipodal points go unanswered, with point 1 uniform by area."""
    tally, job = search.tallies[quantity], search.job
    if not tally.no_answer or tally.untested or job.listing:
        return ()
    lat, lon = search.ordinary.take(slice(job.effort.checks)).pairs[:2]
    north, east = generator(job.seed, "shares").uniform(-0.5, 0.5, (2, len(lat)))
    kinds = {
        "coincident points": Pairs(lat, lon, lat, lon),
        "exact antipodes": Pairs(lat, lon, -lat, wrap(lon + 180)),
        "near antipodes (within 0.5°)": Pairs(
            lat, lon, np.clip(north - lat, -90, 90), wrap(lon + 180 + east)
        ),
    }
    errors = {k: search.grade(job.space.keep(p), quantity).graded.error for k, p in kinds.items()}
    shares = (Unanswered(kind, len(e), int(np.isnan(e).sum())) for kind, e in errors.items())
    return tuple(share for share in shares if share.no_answer)
