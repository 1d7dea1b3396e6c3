"""Each operation that the tracer follows does on stand-ins what Python and numpy do on numbers.

The two must agree in value, type, shape and exception, and in what else changes when the result is
written to. The tracer may refuse a case, but not all of an operation's.
"""

import math
import random
import warnings

import numpy as np
import pytest

from epiref.proof.taylor.models import ALWAYS, NEVER, Model
from epiref.proof.traces import apply, estimate
from epiref.proof.tracing import arrays, symbols
from epiref.proof.tracing.graph import Graph, as_trace
from epiref.proof.tracing.math_functions import MATH
from epiref.proof.tracing.numpy_functions import FOLLOWED
from epiref.proof.tracing.patching import BUILT_INS, patched
from epiref.proof.tracing.paths import CodePath, Untraceable
from epiref.proof.tracing.symbols import Number, is_symbol

PAIRS = np.array(
    [
        (0.3712345, -0.8123456, 24.123015, 121.7654321),
        (-33.8567891, 151.2153012, 0.1, -70.6693123),
        (2.5, -3.5, 0.0, 180.0),
        (-0.0, 1.0, -1.0, 1e-200),
    ]
)
# What x, y and z can be. They are made of the coordinates a, b, c and d.
SCALARS = ["a", "np.float64(a)", "np.float32(a)", "int(a)", "np.float64(a) > 0", "np.array(a)"]
ROWS = ["np.array([a, b, c])", "np.array([a, b, c], 'f4')", "[a, b, c]", "(a, 2, d)"]
ROWS += ["np.array([a])", "np.array([a, b, c]).astype(int)", "np.array([a, b, c]) > 0"]
TABLES = ["np.array([[a, b, c], [d, a, b]])", "np.array([[a, b], [c, d], [b, a]]).T"]
TABLES += ["np.array([[a, b, c, d], [d, c, b, a]])[:, 1:]"]
FORMS = [*SCALARS, *ROWS, *TABLES, "np.sqrt(np.array([a, b, c]))", "np.float64(a) / 0"]
CONSTANTS = ["2", "0.1", "-1.5", "360", "np.float32(0.1)", "np.array([0.5, 2.0, 3.0])", "True"]

SIGNS = "+ - * / // % ** @ & | ^"
UFUNCS = [f for f in FOLLOWED if isinstance(f, np.ufunc)]
TWO_SIDED = ["atan2", "copysign", "fmod", "pow", "hypot", "isclose", "dist"]
EXPRESSIONS = [
    *(f"x {sign} y" for sign in f"{SIGNS} < <= > >= == !=".split()),
    *(f"y {sign} x" for sign in ("-", "/", "<")),
    *(f"x {sign}= y" for sign in SIGNS.replace("@", "").split()),
    *("-x", "+x", "~x", "abs(x)", "not x", "round(x)", "round(x, 2)", "divmod(x, y)"),
    *(f"np.{f.__name__}({'x, y' if f.nin == 2 else 'x'})" for f in UFUNCS),
    *(f"math.{name}({'x, y' if name in TWO_SIDED else 'x'})" for name in MATH),
    *("math.hypot(x, y, z)", "np.add(x, y, out=x)", "np.float32(x)", "np.float64(x)"),
    *(f"{name}(x)" for name in ("float", "int", "sum", "len", "any", "all", "max", "min", "list")),
    *("list(enumerate(x))", "[x[i] for i in range(len(x))]", "max(x, y)", "[1, 2.5, 4][x > y]"),
    *(f"x.{name}" for name in ("T", "shape", "ndim", "size", "dtype.name", "item()", "copy()")),
    *(
        f"x.{name}()"
        for name in ("flatten", "any", "all", "max", "min", "sum", "mean", "ravel", "squeeze")
    ),
    *(
        "x.tolist()",
        "np.fromiter((p / 2 for p in x), float)",
        "x.dot(y)",
        "x.clip(y, z)",
        "x.round(1)",
        "x.reshape(-1, 1)",
        "x.reshape((-1,))",
    ),
    *(f"x.astype({kind})" for kind in ("float", "int", "bool", "'f4'", "float, copy=False")),
    *(f"x[{key}]" for key in ("0", "-1, 1", "...", "()", "1:", "..., None", "[0, 0]", "x > 0")),
    *(f"np.arange(6.0).reshape(2, 3)[{key}]" for key in ("(x > 0) * 1", ":, (x > 0) * 2")),
    "np.arange(6.0).reshape(2, 3).take((x > 0) * 2, axis=1)",
    *(
        f"np.array([3, 127], '{kind}')[np.atleast_1d(x > 0) * 1] {sign} y"
        for kind in ("i1", "u1", "i4")
        for sign in ("+", "-", "*", "/", "//", "%", "<", "==")
    ),
    *(f"x[{key}] = y" for key in ("0", "...", "::2", "x > 0")),
    *(
        f"np.{name}(x{more})"
        for name in ("array", "asarray", "asanyarray", "ascontiguousarray")
        for more in ("", ", float", ", dtype=np.float32")
    ),
    *("np.array(x, ndmin=2)", "np.array([x, y])", "np.asarray(x, order='C')"),
    *(f"np.{name}(x)" for name in ("ravel", "squeeze", "transpose", "copy", "shape", "ndim")),
    *(f"np.{name}(x)" for name in ("size", "atleast_1d", "atleast_2d", "nan_to_num", "around")),
    *("np.reshape(x, -1)", "np.expand_dims(x, 0)", "np.broadcast_to(x, (2, 3))"),
    *("np.moveaxis(x, 0, -1)", "np.swapaxes(x, 0, -1)", "np.atleast_1d(x, y)"),
    *("np.broadcast_arrays(x, y)", "np.broadcast_shapes(np.shape(x), np.shape(y))"),
    *(f"np.{name}([x, y])" for name in ("stack", "concatenate", "hstack", "vstack")),
    *("np.column_stack([x, y])", "np.stack([x, y], axis=-1)"),
    *(f"np.{name}_like(x)" for name in ("zeros", "ones")),
    *(f"np.{name}(np.shape(x)) + x" for name in ("zeros", "ones")),
    *("np.full_like(x, y)", "np.full(np.shape(x), y)", "np.full(3, x, 'f4')"),
    *("np.empty_like(x).shape", "np.empty(np.shape(x), 'f4').dtype.name"),
    *(
        f"np.{name}(x{axis})"
        for name in ("any", "all", "max", "min", "sum", "mean", "linalg.norm")
        for axis in ("", ", axis=-1")
    ),
    *("np.where(x > 0, y, z)", "np.where(x, y, 1)", "np.clip(x, y, z)", "np.clip(x, None, y)"),
    *("np.round(x, 3)", "np.dot(x, y)", "np.cross(x, y)", "np.isclose(x, y)"),
    *("np.polyval([0.1, -2, 3], x)", "np.interp(x, [-1, 0, 2.5, 30], [4, 1, 2, 8])"),
    *("np.searchsorted([-1, 0, 0.1, 2.5], x)", "np.searchsorted([-1, 0, 2.5], x, 'right')"),
    *("np.digitize(x, [-1, 0, 0.1, 2.5])", "np.digitize(x, [-1, 0, 2.5], True)"),
    "np.vectorize(lambda p, q: p * q if p > 0 else 0)(x, y)",
    "np.vectorize(lambda p: (p / 3, type_of(p) is REAL_FLOAT), otypes=[float, float])(x)",
]


class PathOfPair(CodePath):
    """Takes each branch as one pair does."""

    def __init__(self, graph, pair):
        super().__init__(graph)
        self.pair = pair

    def _choose(self, condition):
        self.taken[condition] = bool(estimate(as_trace(condition), self.pair))
        return self.taken[condition]


def described(value):
    """A result's form, with its numbers as floats or nodes."""
    if isinstance(value, list | tuple):
        return [type(value).__name__, *map(described, value)]
    if not isinstance(value, float | int | np.ndarray | np.generic) or type(value) is bool:
        return [value]
    if type(value) is symbols.Position:
        return described(value.__index__())
    numbers = arrays.nodes_of(value) if is_symbol(value) else np.asarray(value).astype(float)
    form = [value.__class__.__name__, str(getattr(value, "dtype", "")), numbers.shape]
    layout = numbers.flags.c_contiguous, numbers.flags.f_contiguous
    return [*form, layout if is_symbol(value) else real_layout(value), *numbers.ravel().tolist()]


def real_layout(value):
    return np.asarray(value).flags.c_contiguous, np.asarray(value).flags.f_contiguous


def outcome(expression, forms, coordinates, built_ins):
    """The result, and then the arguments once it has been written over; or the type of error."""
    names = {"np": np, "math": math, "type_of": lambda x: x.__class__, "REAL_FLOAT": float}
    names |= built_ins
    for turn, (name, form) in enumerate(zip("xyz", forms, strict=True)):
        turned = dict(zip("abcd", coordinates[turn:] + coordinates[:turn], strict=True))
        names[name] = eval(form, names | turned)
    try:
        exec(expression if is_statement(expression) else f"x_ = {expression}", names)
    except Exception as error:
        return error
    result = names.get("x_", names["x"])
    seen = described(result)
    for part in result if isinstance(result, list | tuple) else [result]:
        if isinstance(part, np.ndarray) and is_writeable(part):
            part[...] = 7
    return [seen, *(described(names[name]) for name in "xyz")]


def is_statement(expression):
    return " = " in expression or any(f" {sign}= " in expression for sign in SIGNS.split())


def is_writeable(array):
    real = arrays.nodes_of(array) if is_symbol(array) else array
    return real.flags.writeable


def traced_outcome(expression, forms, graph, pair):
    """None if it is refused, as it is by an error that the tracer does not vouch for."""
    path = CodePath.current = PathOfPair(graph, pair)
    try:
        with patched():
            result = outcome(expression, forms, [Number(x) for x in graph.own_pair], BUILT_INS)
    except Untraceable:
        return None
    finally:
        CodePath.current = None
    unsure = isinstance(result, Exception) and not any(result is x for x in path.raised)
    return None if unsure or path.refusal else result


@pytest.fixture(scope="module")
def graph():
    """One for all tests, with each node's model at the pairs worked out once."""
    graph = Graph()
    inputs = zip(graph.own_pair, PAIRS.T, strict=True)
    graph.models = {node: Model.exactly(column.copy()) for node, column in inputs}
    return graph


def encloses(node, row, number):
    models = node.graph.models
    for part in node.in_order(lambda part: part not in models):
        arguments = [models[argument] for argument in part.arguments]
        models[part] = apply(part.operation, arguments, part.data, len(PAIRS))
    model = models[node]
    if math.isnan(number):
        return model.nan[row] != NEVER
    return model.nan[row] != ALWAYS and model.low[row] <= number <= model.high[row]


def agree(traced, real, row):
    if isinstance(traced, Exception) or isinstance(real, Exception):
        return type(traced) is type(real)
    if isinstance(traced, list) and isinstance(real, list):
        same_length = len(traced) == len(real)
        return same_length and all(agree(*both, row) for both in zip(traced, real, strict=True))
    if hasattr(traced, "graph"):
        return isinstance(real, float) and encloses(traced, row, real)
    return traced == real or (traced != traced and real != real)


def cases(expression, count):
    """Forms of x, each as often as the next, with random other arguments and a random pair."""
    rng = random.Random(expression)
    for form in rng.sample(FORMS * math.ceil(count / len(FORMS)), count):
        others = [
            rng.choice([form, "a", *rng.sample(FORMS, 1), *rng.sample(CONSTANTS, 2)]) for _ in "yz"
        ]
        yield (form, *others), rng.randrange(len(PAIRS))


def followed_cases(expression, graph, count):
    """How many cases the tracer follows, once it is seen to get each of them right."""
    followed = 0
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        for forms, row in cases(expression, count):
            real = outcome(expression, forms, PAIRS[row].tolist(), {})
            traced = traced_outcome(expression, forms, graph, PAIRS[row])
            if traced is not None:
                assert agree(traced, real, row), (
                    f"{expression} for {forms} at {PAIRS[row]}: {traced} {real}"
                )
                followed += not isinstance(real, Exception)
    return followed


@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_an_operation_is_followed_exactly(expression, graph):
    assert followed_cases(expression, graph, len(FORMS)) or followed_cases(expression, graph, 150)


@pytest.mark.sweep
@pytest.mark.exhaustive
@pytest.mark.parametrize("expression", EXPRESSIONS)
def test_an_operation_is_followed_exactly_in_many_cases(expression, graph):
    assert followed_cases(expression, graph, 12 * len(FORMS))


def test_no_operation_is_followed_that_is_not_tested_here():
    text = " ".join(EXPRESSIONS)
    functions = [f.__name__ for f in FOLLOWED]
    attributes = [x for x in dir(arrays.NumpyArray) if x[0] != "_"]
    assert [x for x in functions if f"np.{x}(" not in text and f"linalg.{x}(" not in text] == []
    assert [x for x in attributes if f"x.{x}" not in text] == []
    assert [x for x in BUILT_INS if f"{x}(" not in text] == []
    assert len(symbols.BINARY) == len(SIGNS.split())


@pytest.mark.parametrize(
    ("expression", "owner", "name", "wrong"),
    [
        ("np.float32(x)", arrays.elementwise, "to_single", lambda node: node),
        ("x.copy()", arrays.NumpyValue, "copy", lambda self: self),
    ],
)
def test_this_test_notices_a_wrong_imitation(monkeypatch, graph, expression, owner, name, wrong):
    monkeypatch.setattr(owner, name, wrong)
    with pytest.raises(AssertionError):
        followed_cases(expression, graph, len(FORMS))
