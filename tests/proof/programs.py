"""Small programs made at random from what the tracer follows, each with a narrow fault or none.

A program finds the distance in some style, marks a small patch in some way, and then adds the mark
to its answer by way of views and copies, under some test of the array. Only running it for real
tells whether the fault comes through.
"""

import math
import random
from typing import NamedTuple

import numpy as np

from epiref.earth.domain import Domain

DOMAIN = Domain(min_distance_km=30, max_distance_km=90, region=(121, 122, 24, 25))
BOUND_KM = 0.5  # the formula keeps within 0.01 km there

HEAD = """
import bisect
import math
import numpy as np

KEPT = {}

def plane(lat1, lon1, lat2, lon2, lib=np):
    mean = lib.radians((lat1 + lat2) / 2)
    w = 1 - 0.00669438 * lib.sin(mean) ** 2
    east = 6378.137 / lib.sqrt(w) * lib.cos(mean) * lib.radians(lon2 - lon1)
    return lib.hypot(east, 6335.439 / w**1.5 * lib.radians(lat2 - lat1))

def distance(lat1, lon1, lat2, lon2):
"""
PAIR = "lat1, lon1, lat2, lon2"
DISTANCES = {
    "both": [
        f"km = plane({PAIR})",
        f"km = plane(*np.degrees(np.radians([{PAIR}])))",
        f"km = plane(*(np.asarray(x, np.float32) for x in ({PAIR})))",
        f"km = plane(*np.stack([{PAIR}], axis=-1).T)",
        f"km = np.vectorize(lambda *pair: plane(*pair, math))({PAIR})",
    ],
    "scalars": [f"km = plane({PAIR}, math)", f"km = np.array(plane({PAIR}))"],
    "arrays": [
        f"km = np.array([plane(*pair, math) for pair in zip({PAIR})])",
        "km = np.empty(lat1.shape)\nfor i in range(len(km)):\n"
        "    km[i] = plane(lat1[i], lon1[i], lat2[i], lon2[i])",
    ],
}
# Each is under 1 on the patch, where the gap of a coordinate is how far it is from its own place.
GAPS = [
    "abs(lat1 - {lat1}) / {width}",
    "abs(lon2 - {lon2}) / {width}",
    "abs((lat1 + lat2) / 2 - ({lat1} + {lat2}) / 2) / {width}",
    "np.maximum(abs(lat1 - {lat1}), abs(lat2 - {lat2})) / {width}",
    "np.hypot(lat2 - {lat2}, lon1 - {lon1}) / {width}",
    "((lon2 - lon1 - ({lon2} - {lon1})) / {width}) ** 2",
]
MARKS = {
    "both": [
        "hit = 1.0 * (gap < 1)",
        "hit = np.where(gap >= 1, 0, 1)",
        "hit = np.ceil(np.clip(1 - gap, 0, 1))",
        "hit = (1 - np.sign(gap - 1)) / 2",
        "hit = 1 - np.minimum(gap, 1) // 1",
        "hit = np.interp(gap, [0.5, 1], [1, 0])",
        "hit = np.array([1.0, 0.0])[np.searchsorted([1.0], gap)]",
        "hit = np.isnan(np.sqrt(gap - 1)).astype(float)",
        "hit = 1 - np.minimum(gap, 1).astype(int)",
        "hit = np.float32(1) * np.less(np.float32(gap), 1)",
    ],
    "scalars": [
        "hit = 1 if gap < 1 else 0",
        "hit = math.ceil(np.asarray(max(1 - gap, 0.0)))",
        "hit = 1 - int(min(gap, 1.0))",
        "hit = (1, 0)[bisect.bisect([1.0], gap)]",
        "try:\n    hit = 0 * math.sqrt(gap - 1)\nexcept ValueError:\n    hit = 1",
    ],
    "arrays": [
        "hit = np.zeros(len(gap))\nhit[gap < 1] = 1",
        "hit = np.array([1.0 if x < 1 else 0.0 for x in gap])",
        "hit = np.zeros_like(gap)\nfor i, x in enumerate(gap):\n    hit[i] = x < 1",
    ],
}
# Some of these share their memory with km and some do not, which also depends on what km is.
VIEWS = [
    *("{}", "np.asarray({})", "np.array({})", "np.atleast_1d({})", "np.ravel({})", "np.copy({})"),
    *("np.asarray({}, float)", "np.asarray({}, 'f4')", "np.reshape({}, -1)", "np.squeeze({})"),
    *(
        "np.transpose({})",
        "np.asarray({})[...]",
        "np.asarray({}).flatten()",
        "+{}",
        "np.float64({})",
    ),
    *("np.ascontiguousarray({})", "np.asarray({}).astype(float, copy=False)"),
]
ADDITIONS = [
    "km = km + fault",
    "other = {view}\nother += fault",
    "km = km + fault\nother = {view}\nother -= fault",
    "other = {view}\nkm += fault\nkm = np.reshape(other, np.shape(km))",
    "km = np.where(fault > 0.5, km + fault, km)",
]
LOSSES = {
    "both": ["km = np.where(hit > 0.5, np.nan, km)", "km = km + 0 * np.sqrt(0.5 - hit)"],
    "scalars": ["if hit > 0.5:\n    return None", "assert hit < 0.5, f'not at {{lat1}}'"],
    "arrays": ["if np.any(hit > 0.5):\n    raise ValueError('no')"],
}
# The fault counts only if the call is such and such.
CONDITIONS = {
    "both": [
        *["pass"] * 6,
        "fault = KEPT.setdefault('first', {size} if np.any(hit > 0.5) else 0.0)",
        "fault = fault * KEPT.setdefault('table', [1.0, 2.0])[0]",
    ],
    "scalars": ["if lat1 > lat2 + 5 or lon1 < 0:\n    fault = 0.0"],
    "arrays": [
        *(
            f"if {n} {test}:\n    fault = 0 * fault"
            for n in ("len(lat1)", "lat1.size")
            for test in ("== 1", "> 1", "< 50", "!= 7")
        ),
        "if not all(hit > 0.5):\n    fault = 0 * fault",
        "if all(hit > 0.5):\n    fault = 0 * fault",
        "if not np.any(lat1 > 24.95):\n    fault = 0 * fault",
        "if not (lat2.min() < 24.05 and lat2.max() > 24.95):\n    fault = 0 * fault",
        "if sum(lat1 > 24) < 50:\n    fault = 0 * fault",
        "fault = fault * (np.shape(lat1)[0] > 20)",
        "fault = np.array(fault, float)\nfault[:20] = 0",
        "fault[:20] = 0",
        "fault = fault * (fault.size > 20)",
        "fault = np.array([x * (i > 20) for i, x in enumerate(fault)])",
        "seen, late = 0, []\nfor x in fault:\n    seen += 1\n    late.append(x * (seen > 20))\n"
        "fault = np.array(late)",
        "last, late = 0.0, []\nfor x in fault:\n    late.append(last)\n    last = x\n"
        "fault = np.array(late)",
    ],
}


class Program(NamedTuple):
    source: str
    style: str
    pair: tuple[float, float, float, float]  # in the middle of the patch

    def loaded(self):
        """The function, as it is before its first call."""
        names = {}
        exec(compile(self.source, "generated.py", "exec"), names)
        return names["distance"]

    def answers(self, columns, function=None):
        """NaN for a pair with no answer."""
        function, count = function or self.loaded(), len(columns[0])
        if self.style == "scalars":
            return np.array(
                [_number(function, row, 1)[0] for row in np.transpose(columns).tolist()]
            )
        return _number(function, [np.array(column) for column in columns], count)


def _number(function, arguments, count):
    try:
        with np.errstate(all="ignore"):
            return np.asarray(function(*arguments), float).reshape(count)
    except (ValueError, TypeError, AssertionError):
        return np.full(count, math.nan)


def twins(seed):
    """A program with a fault planted, and the same with the fault made harmless."""
    rng = random.Random(seed)
    style = rng.choice(["scalars", "arrays"])

    def one_of(table):
        return rng.choice(table["both"] + table[style])

    lines = [one_of(DISTANCES), f"gap = {rng.choice(GAPS)}", one_of(MARKS)]
    if loses_the_answer := rng.random() < 0.15:
        lines.append(one_of(LOSSES))
    else:
        lines += ["fault = {size} * hit", one_of(CONDITIONS), rng.choice(ADDITIONS)]
    body = "\n".join([*lines, "return km"]).replace("\n", "\n    ")
    ends = [(rng.uniform(24.1, 24.35), rng.uniform(121.2, 121.4))]
    ends += [(rng.uniform(24.55, 24.75), rng.uniform(121.5, 121.7))]
    pair = tuple(round(x, 7) for end in rng.sample(ends, 2) for x in end)
    view = rng.choice(VIEWS).format(rng.choice(VIEWS).format("km"))
    fixed = {"view": view, "width": 10.0 ** rng.randint(-8, -4)}

    def program(size, place):
        places = dict(zip(PAIR.split(", "), place, strict=True))
        return Program(f"{HEAD}    {body.format(size=size, **places, **fixed)}\n", style, pair)

    far_away = (pair[0] + 9, pair[1] + 9, pair[2] + 9, pair[3] + 18)
    return program(1.0, pair), program(0.0, far_away if loses_the_answer else pair)
