"""Every operation, and the geodesic, holds mpmath's value throughout random boxes."""

import math
import zlib

import mpmath as mp
import numpy as np
import pytest
from geographiclib.geodesic import Geodesic
from mpmath.calculus.quadrature import GaussLegendre

from epiref.earth import reference
from epiref.earth.domain import Domain
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Pairs
from epiref.proof import geodesic
from epiref.proof.boxes import FAR_MIDDLE, FAR_NORTH, FAR_SOUTH, NEAR, Boxes, cover
from epiref.proof.taylor import nonsmooth, polynomials, smooth
from epiref.proof.taylor.models import ALWAYS, NEVER, Model
from epiref.proof.taylor.peaks import highest
from epiref.proof.taylor.polynomials import Polynomial, monomials
from epiref.sampling.space import Space

EDGES, HEIGHTS = np.linspace(-2, 2, 41), np.round(np.cos(np.arange(42) / 9), 2)
NODES = GaussLegendre(mp.mp).calc_nodes(4, 120)
SINGULAR = [0, 0, 0, 1, -1, 0.5, math.pi / 2, -math.pi / 2, math.pi, 2]


@pytest.fixture(autouse=True)
def _precision():
    with mp.workdps(50), np.errstate(all="ignore"):
        yield


def interpolated(x):
    cell = min(max(sum(x >= float(edge) for edge in EDGES) - 1, 0), 39)
    (x0, x1), (y0, y1) = (map(mp.mpf, row[cell : cell + 2].tolist()) for row in (EDGES, HEIGHTS))
    return y0 + (y1 - y0) * min(max((x - x0) / (x1 - x0), 0), 1)


def of_x(ours, exact):
    return lambda x, y: ours(x), lambda x, y: exact(x)


OPERATIONS = {
    "add": (lambda x, y: x + y,) * 2,
    "subtract": (lambda x, y: x - y,) * 2,
    "multiply": (lambda x, y: x * y,) * 2,
    "square": (lambda x, y: x * x,) * 2,
    "divide": (smooth.divide, lambda x, y: x / y),
    "third": of_x(lambda x: smooth.divide(x, x.like(-3.0)), lambda x: x / -3),
    "hypot": (smooth.hypot, mp.hypot),
    "atan2": (smooth.atan2, mp.atan2),
    **{
        name: of_x(getattr(smooth, name), getattr(mp, name))
        for name in ("sin", "cos", "tan", "sinc", "sqrt", "asin", "acos", "atan", "exp", "log")
    },
    **{
        f"power {n}": of_x(lambda x, n=n: smooth.power(x, n), lambda x, n=n: x**n)
        for n in (2.0, 3.0, -2.0, 17.0, 0.5, 1.5, -1.5, 7.25)
    },
    "maximum": (nonsmooth.maximum, max),
    "minimum": (nonsmooth.minimum, min),
    "absolute": of_x(nonsmooth.absolute, abs),
    "less": (lambda x, y: nonsmooth.compare("less", x, y), lambda x, y: int(x < y)),
    "at most": (lambda x, y: nonsmooth.compare("at most", x, y), lambda x, y: int(x <= y)),
    "equal": (lambda x, y: nonsmooth.compare("equal", x, y), lambda x, y: int(x == y)),
    "select": (
        lambda x, y: nonsmooth.select(nonsmooth.compare("less", x, y), x * y, x + 1),
        lambda x, y: x * y if x < y else x + 1,
    ),
    "quotient": of_x(lambda x: nonsmooth.quotient(x, 0.3), lambda x: mp.floor(x / 0.3)),
    "modulo": of_x(
        lambda x: nonsmooth.modulo(x, nonsmooth.quotient(x, 0.3), 0.3), lambda x: x % 0.3
    ),
    "nearest": of_x(nonsmooth.nearest, mp.nint),
    "single": of_x(nonsmooth.single, lambda x: mp.fadd(x, 0, prec=24)),
    "steps": of_x(
        lambda x: nonsmooth.steps(x, EDGES, HEIGHTS),
        lambda x: float(HEIGHTS[sum(x >= edge for edge in EDGES.tolist())]),
    ),
    "interpolate": of_x(lambda x: nonsmooth.interpolate(x, EDGES, HEIGHTS[:41]), interpolated),
}


def polynomial_at(model, box, at):
    values = {(): 1}
    for term in list(monomials(model.polynomial.variables))[1:]:
        values[term] = values[term[:-1]] * at[term[-1]]
    return mp.fdot(model.polynomial.terms[:, box].tolist(), values.values())


def side_at(side, box, at):
    """The value of one of a box's own variables."""
    centre, half = side.polynomial.terms[:2, box].tolist()
    return centre + half * at[side.polynomial.variables[0]]


def holds(model, box, at, value):
    if isinstance(value, mp.mpc) or not mp.isfinite(value):
        return model.nan[box] != NEVER
    near = abs(value - polynomial_at(model, box, at)) <= float(model.remainder[box])
    within = float(model.low[box]) <= value <= float(model.high[box])
    return near and within and model.nan[box] != ALWAYS


def places(rng, count=3):
    """Corners, faces and inner points of a box, each side from −1 to 1."""
    corners = rng.choice([-1.0, 1.0], (count, 4))
    inner = np.where(rng.random((count, 4)) < 0.3, corners, rng.uniform(-1, 1, (count, 4)))
    return [list(map(mp.mpf, row)) for row in np.vstack([corners, inner]).tolist()]


def ranges(rng, size, special, least=-9):
    """Ranges of every width. Many end on, straddle or lie just beside a special value."""
    width = 10 ** np.where(
        rng.random(size) < 0.6, rng.uniform(-2, 0.5, size), rng.uniform(least, 0, size)
    )
    beside = rng.choice(special, size) + width * rng.choice([-3, -1, -0.4, 0, 0, 0.01, 2], size)
    low = np.where(rng.random(size) < 0.5, beside, rng.uniform(min(special), max(special), size))
    return low, low + width


def within_limits(at, sides, box):
    """A point, drawn in a little if the sides' outward rounding has put it past their limits."""
    if all(side.low[box] <= side_at(side, box, at) <= side.high[box] for side in sides):
        return at
    return [x * (1 - mp.mpf(10) ** -5) for x in at]


def escapes(name, size, seed=0):
    """How many values of an operation lie outside its model."""
    rng, (ours, exact) = np.random.default_rng([zlib.crc32(name.encode()), seed]), OPERATIONS[name]
    u, v, w = (Model.variable(i, *ranges(rng, size, SINGULAR)) for i in (0, 1, 3))
    bent, noise = (
        rng.random(size) < 0.4,
        10 ** rng.uniform(-12, -1, size) * (rng.random(size) < 0.3),
    )
    x = u.where(bent, u * v * 0.3 + u + Model.between(-noise, noise))
    y = v.where(bent, v * v - w)
    result, count = ours(x, y), 0
    for box in range(size):
        for at in places(rng):
            at = within_limits(at, (u, v, w), box)
            a, b, c = (side_at(side, box, at) for side in (u, v, w))
            if bent[box]:
                a, b = a * b * 0.3 + a + float(noise[box]) * at[2], b * b - c
            try:
                value = exact(a, b)
            except ZeroDivisionError:
                value = mp.nan
            count += not holds(result, box, at, value)
    return count


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_holds_its_exact_value(name):
    assert escapes(name, 40) == 0


@pytest.mark.sweep
@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_holds_its_exact_value_on_many_boxes(name):
    assert escapes(name, 300, seed=1) == 0


def exact_geodesic(ellipsoid, mean_deg, half_deg, half_omega_deg):
    """By the direct problem and quadrature: the length, the longitude, and the central angle."""
    f = mp.mpf(ellipsoid.f)
    e2, omega = f * (2 - f), mp.radians(2 * half_omega_deg)
    lats = mp.radians(mean_deg - half_deg), mp.radians(mean_deg + half_deg)

    def triangle(ratio, across):
        one, two = (mp.atan2(ratio * mp.sin(lat), mp.cos(lat)) for lat in lats)
        east = mp.cos(two) * mp.sin(across)
        north = mp.cos(one) * mp.sin(two) - mp.sin(one) * mp.cos(two) * mp.cos(across)
        up = mp.sin(one) * mp.sin(two) + mp.cos(one) * mp.cos(two) * mp.cos(across)
        return one, mp.atan2(east, north), mp.atan2(mp.hypot(east, north), up)

    beta, alpha, sigma = triangle(1 - f, omega)
    p, q = mp.sin(beta), mp.cos(beta) * mp.cos(alpha)
    length, lag, ratio, second_e2 = 0, 0, 1 - f, e2 / (1 - e2)
    for node, weight in NODES:
        cos_t, sin_t = mp.cos_sin(sigma * (node + 1) / 2)
        root = mp.sqrt(1 + second_e2 * (p * cos_t + q * sin_t) ** 2)
        length += weight * root
        lag += weight / (1 + ratio * root)
    length, lag = length * sigma / 2, lag * e2 * sigma / 2
    east = omega - mp.cos(beta) * mp.sin(alpha) * lag
    a_km = mp.mpf(ellipsoid.a_m) / 1000
    return a_km * (1 - f) * length, mp.degrees(east), 6371 * triangle(1 - e2, east)[2]


def random_boxes(rng, size, far):
    if far:
        chart = rng.choice([FAR_NORTH, FAR_SOUTH, FAR_MIDDLE], size)
        sides = [(0, 1), (0, 90), (0, 1)]
    else:
        chart, sides = np.full(size, NEAR), [(-90, 90), (0, 90), (0, 90)]
    limits = []
    for low, high in [*sides, (-180, 180)]:
        ends = np.array(ranges(rng, size, [-1, 0, 0, 1] if low else [0, 0, 0.5, 1]))
        ends = np.where(ends[1] - ends[0] > 0.1, [ends[0], ends[0] + 0.1], ends)
        limits.append(np.clip(ends * high, low, high))
    low, high = np.transpose(limits, (1, 2, 0))
    mirrored = (chart == FAR_MIDDLE) & (rng.random(size) < 0.5)
    low[mirrored, 2], high[mirrored, 2] = -high[mirrored, 2], -low[mirrored, 2]
    return Boxes(low, high, chart, *np.ones((2, size)), np.ones(size, bool))


def arc_at(chart, first, half, third):
    """The mean latitude, half the difference and ω/2, at a point of a chart."""
    if chart == NEAR:
        return first, half, third
    north, short = {FAR_NORTH: (1, third), FAR_SOUTH: (-1, third), FAR_MIDDLE: (third, 1)}[chart]
    return 11.25 * first * north, half, 90 - 11.25 * first * short


def geodesic_holds(ellipsoid, arc, models, box, at):
    # The oracle's own rounding can leave an exact 0 or 180 just out of range.
    exact = exact_geodesic(ellipsoid, *arc)
    values = [mp.nint(v) if abs(v - mp.nint(v)) < 1e-30 else v for v in exact]
    return all(holds(model, box, at, value) for model, value in zip(models, values, strict=True))


def geodesic_escapes(ellipsoid, share, far, size):
    rng = np.random.default_rng(size)
    boxes = random_boxes(rng, size, far)
    arcs = boxes.arcs()
    length, east = geodesic.enclose(ellipsoid, arcs, share)
    models = length, east, geodesic.central_km(ellipsoid, arcs, east, share)
    sides, held = [boxes.side(i) for i in range(3)], []
    for box in range(size):
        for at in places(rng, 1):
            at = [side * (1 - mp.mpf(10) ** -12) for side in at]
            arc = arc_at(boxes.chart[box], *(side_at(side, box, at) for side in sides))
            mean, half, omega = arc
            if abs(mean) + half < 90 and (mean or omega < 90):
                held.append(geodesic_holds(ellipsoid, arc, models, box, at))
    assert len(held) > size / 3
    return held.count(False)


SHAPES = [WGS84, Ellipsoid("flat", 6e6, 1 / 50), Ellipsoid("round", 6371e3, 0.0)]


@pytest.mark.parametrize("far", [False, True])
@pytest.mark.parametrize("share", [1e-4, 5e-11])
@pytest.mark.parametrize("ellipsoid", SHAPES, ids=lambda shape: shape.name)
@pytest.mark.parametrize("size", [30, pytest.param(200, marks=pytest.mark.sweep)])
def test_the_geodesic_holds_its_exact_value(ellipsoid, share, far, size):
    assert geodesic_escapes(ellipsoid, share, far, size) == 0


@pytest.mark.parametrize("far", [False, True])
def test_at_a_point_the_geodesic_is_karneys_to_a_millimetre(far):
    boxes = random_boxes(np.random.default_rng(1), 3000, far)
    arcs = boxes._replace(high=boxes.low).arcs()
    length, east = geodesic.enclose(WGS84, arcs, 5e-11)
    mean, half = arcs.mean_deg.polynomial.centre, arcs.half_deg.polynomial.centre
    real = (abs(mean) + half < 90) & (far | (abs(mean) > 1) | (boxes.low[:, 2] < 89))
    pairs = Pairs(mean - half, 0 * mean, mean + half, east.polynomial.centre).take(real)
    karney_km = reference.inverse(WGS84, pairs).distance_km
    assert abs(length.polynomial.centre[real] - karney_km).max() < 1e-6
    assert length.remainder[real].max() < 1e-6


@pytest.mark.parametrize(("longest_km", "north"), [(5, 1), (500, 30), (900, 80), (9000, 10)])
def test_no_line_of_a_domain_is_beyond_the_first_boxes(longest_km, north):
    """The widest runs due east at its middle, where geographiclib gives its arc and so its ω."""
    space = Space(Domain(max_distance_km=longest_km, region=(-180, 180, -north, north)), WGS84)
    for lat in np.linspace(0, north, 20):
        half = Geodesic.WGS84.Direct(lat, 0, 90, longest_km * 500)
        reduced = math.atan((1 - WGS84.f) * math.tan(math.radians(lat)))
        half_omega = math.atan(math.tan(math.radians(half["a12"])) / math.cos(reduced))
        assert math.degrees(half_omega) < cover(space).high[:, 2].max()


def test_a_peak_under_conditions_is_above_every_point_that_meets_them():
    rng, size = np.random.default_rng(0), 300
    u, v = (Model.variable(i, *ranges(rng, size, [-1, 1])) for i in (0, 2))
    level = rng.uniform(u.low + v.low, u.high + v.high)
    x, everywhere = u * v * u - v * v + u, np.ones(size, bool)
    peak = highest(x, [(-(u + v) + level, everywhere)])
    a, b = (rng.uniform(side.low, side.high, (500, size)) for side in (u, v))
    assert (np.where(a + b <= level, a * b * a - b * b + a, -np.inf) <= peak).all()
    assert (peak < highest(x, [])).mean() > 0.3


def uncut(self, other, lowest=(0, 0), times=Polynomial.times):
    product, cut = times(self, other, lowest)
    return product, 0 * cut


@pytest.mark.parametrize(
    ("owner", "term", "without", "name"),
    [
        (smooth, "lagrange_remainder", lambda _, step: 0 * step, "sin"),
        (smooth, "lagrange_remainder", lambda _, step: 0 * step, "atan"),
        (smooth, "_truncation_error", lambda value, *_: 0 * value, "sqrt"),
        (polynomials.Polynomial, "times", uncut, "divide"),
        (geodesic, "series_tail", lambda *_: 0.0, None),
    ],
)
def test_these_tests_notice_a_missing_remainder(monkeypatch, owner, term, without, name):
    monkeypatch.setattr(owner, term, without)
    assert (escapes(name, 40) if name else geodesic_escapes(WGS84, 1e-4, False, 30)) > 0
