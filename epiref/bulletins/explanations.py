"""Explaining a bulletin that no method fits, by another radius or by another epicentre."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from epiref.bulletins.matching import Matcher
from epiref.earth import reference
from epiref.earth.ellipsoid import WGS84
from epiref.earth.lengths import format_length
from epiref.earth.pairs import Floats, Ints, Pairs, wrap
from epiref.earth.sphere import KM_PER_DEGREE, arc
from epiref.plugins.spherical import latitudes

Model = Callable[[Pairs], Floats]
_MIN_ROWS_PER_FIT = 5  # two unknowns fit any two rows, and too easily three or four
_MAX_EVENTS = 20
_MAX_ROWS = 500


@dataclass(frozen=True, kw_only=True)
class Explanation:
    kind: str
    method: str
    fits: bool
    matched: int
    rms_km: float
    radius_km: float | None = None
    shift_km: float | None = None  # the largest, if each event has its own
    shift_azimuth_deg: float | None = None
    sentence: str = ""


def explain(matcher: Matcher, models: Mapping[str, Model]) -> tuple[Explanation, ...]:
    """Return the best explanation of each kind that fits or, if none fits, the closest."""
    if len(matcher.target_km) < _MIN_ROWS_PER_FIT:
        return ()
    kinds = (list(_try_other_radii(matcher)), list(_try_shifted_epicentres(matcher, models)))
    best = [min(kind, key=_rank) for kind in kinds if kind]
    if fitting := [found for found in best if found.fits]:
        most = max(found.matched for found in fitting)
        return tuple(found for found in fitting if found.matched >= most - 1)
    return (min(best, key=_rounded_rms),)


def _rank(explanation: Explanation) -> tuple[int, float]:
    """Sort key: explanations that fit come first, by rows matched, and then by RMS."""
    return -explanation.matched if explanation.fits else 1, _rounded_rms(explanation)


def _rounded_rms(explanation: Explanation) -> float:
    """Round the RMS to two digits, so that noise in later digits cannot break a tie."""
    return float(f"{explanation.rms_km + 1e-5:.2g}")


def _make_explanation(
    matcher: Matcher, computed_km: Floats, kind: str, method: str, subject: str
) -> Explanation:
    # The stations' last digit is allowed for only where the rows need it.
    loose = replace(matcher, convention=matcher.convention._replace(rounded_stations=True))
    match = matcher.match(computed_km)
    if not match.fits and (other := loose.match(computed_km)).fits:
        match = other
    matched, fits = match.matched, match.fits
    rms_km = match.rms_km(matched if fits else np.ones_like(matched)) or 0.0
    count, rms = int(matched.sum()), format_length(rms_km, digits=2)
    text = f"{subject} matches {count:,} of {len(matched):,} rows, RMS {rms}."
    return Explanation(
        kind=kind, method=method, fits=fits, matched=count, rms_km=rms_km, sentence=text
    )


def _robust_fit(
    residual_km: Callable[[Floats], Floats], start: list[float], tolerance_km: float
) -> Floats:
    """Fit by least squares, with a loss that narrows in steps so that blunders lose weight."""
    from scipy.optimize import least_squares

    def finite(x: Floats) -> Floats:
        return np.nan_to_num(residual_km(x), nan=1e4)

    x: Floats = np.array(start)
    for loss in ("soft_l1", "cauchy", "cauchy"):
        scale = max(float(np.median(abs(finite(x)))), 2 * tolerance_km)
        x = least_squares(finite, x, loss=loss, f_scale=scale, jac="3-point", max_nfev=30).x
    # Rounding spreads errors evenly up to a hard limit, which a high power fits far better.
    near = abs(finite(x)) < 1.5 * tolerance_km
    if near.sum() >= _MIN_ROWS_PER_FIT:

        def sharpened(offset: Floats) -> Floats:  # as an offset, so that the steps are small
            return (finite(x + offset * tolerance_km)[near] / tolerance_km) ** 7

        x = x + least_squares(sharpened, 0 * x, max_nfev=30).x * tolerance_km
    return x


def _try_other_radii(matcher: Matcher) -> Iterator[Explanation]:
    """Fit the radius of a sphere, on each kind of latitude."""
    lat1, lon1, lat2, lon2 = map(np.radians, matcher.bulletin.pairs)
    for name, latitude in latitudes(WGS84).items():
        angle = arc(latitude(lat1), latitude(lat2), lon2 - lon1)

        def residual(x: Floats, angle: Floats = angle) -> Floats:
            return float(x[0]) * angle - matcher.target_km

        start = float(np.median(matcher.target_km / np.maximum(angle, 1e-12)))
        radius = float(_robust_fit(residual, [start], matcher.tolerance_km)[0])
        subject = f"A sphere of radius {radius:.3f} km, on {name} latitudes,"
        if matcher.bulletin.unit == "deg":
            subject += f" with {KM_PER_DEGREE:.3f} km to the degree,"
        found = _make_explanation(
            matcher, radius * angle, "fitted radius", f"{name} sphere", subject
        )
        yield replace(found, radius_km=radius)


def _move_epicentres(pairs: Pairs, north_km: Floats | float, east_km: Floats | float) -> Pairs:
    lat = np.radians(pairs.lat1)
    dlat = np.degrees(north_km / WGS84.meridional_km(lat))
    dlon = np.degrees(east_km / (WGS84.prime_vertical_km(lat) * np.cos(lat)))
    lon1 = wrap(np.fmod(pairs.lon1 + dlon, 360))
    return pairs._replace(lat1=np.clip(pairs.lat1 + dlat, -90, 90), lon1=lon1)


def _try_shifted_epicentres(matcher: Matcher, models: Mapping[str, Model]) -> Iterator[Explanation]:
    """Fit one shift for all epicentres (another datum), and then one for each (a relocation)."""
    pairs = matcher.bulletin.pairs
    event = np.unique(np.transpose(pairs[:2]), axis=0, return_inverse=True)[1].ravel()
    counts = np.bincount(event)
    groupings = [np.zeros_like(event)]
    if 1 < len(counts) <= _MAX_EVENTS and counts.min() >= _MIN_ROWS_PER_FIT:
        groupings.append(event)
    for name, model in models.items():
        if not np.isfinite(model(pairs)).mean() > 0.5:
            continue
        for group in groupings:
            found = _fit_shifts(matcher, name, model, group)
            yield found
            if found.fits:
                break


def _fit_shifts(matcher: Matcher, name: str, model: Model, group: Ints) -> Explanation:
    """Fit a shift of the epicentre for each group of rows. `group` numbers each row's group."""
    pairs = matcher.bulletin.pairs

    def fit_shift(rows: Ints) -> Floats:
        some, target_km = pairs.take(rows), matcher.target_km[rows]
        return _robust_fit(
            lambda shift_km: model(_move_epicentres(some, *shift_km)) - target_km,
            [0.0, 0.0],
            matcher.tolerance_km,
        )

    groups = (np.flatnonzero(group == number)[:_MAX_ROWS] for number in range(group.max() + 1))
    north, east = np.transpose([fit_shift(rows) for rows in groups])
    moved = _move_epicentres(pairs, north[group], east[group])
    largest = int(np.hypot(north, east)[group].argmax())
    line = reference.inverse(WGS84, Pairs(*pairs[:2], *moved[:2]).take(slice(largest, largest + 1)))
    km, azimuth = float(line.distance_km[0]), float(line.azimuth_deg[0] % 360)
    if len(north) == 1:
        shift = f"the epicentre shifted {format_length(km, digits=2)} towards {azimuth:.0f}°"
    else:
        shift = f"each epicentre shifted by up to {format_length(km, digits=2)}"
    subject = f"With {shift}, {name}"
    found = _make_explanation(matcher, model(moved), "shifted epicentre", name, subject)
    return replace(found, shift_km=km, shift_azimuth_deg=azimuth)
