"""The error at a pair, split by cause. Each step between two stages is one, so the causes sum."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Pairs
from epiref.plugins.method import Formula, Function, Method
from epiref.plugins.signature import Calling
from epiref.processes.child import Lost, Marker
from epiref.running.calling import PythonCaller, quiet
from epiref.running.host import run_in_host
from epiref.running.subject import Subject
from epiref.sampling.space import Lines
from epiref.search.grading import truth

WHOLE = "the method as a whole"
_PRECISE_S = 60.0


@dataclass(frozen=True)
class Stages:
    """The stages of a method, from the reference on some ellipsoid down to its own answer."""

    subject: Subject
    ellipsoid: Ellipsoid
    like: Method | None = None  # the known formula that foreign code behaves as

    @cached_property
    def _rungs(self) -> list[tuple[str, Formula | None]]:
        method = self.like or self.subject.method
        rungs = [(stage.cause, stage.function) for stage in method.stages]
        if not rungs:
            return [(WHOLE, None)]
        if self.like:
            rungs[-1] = rungs[-1][0], self.like.function
        if rungs[-1][1] is not None:
            rungs.append(("the remainder" if self.like else "the rest", None))
        if method.ellipsoid != self.ellipsoid:
            own = method.ellipsoid
            rungs.insert(0, ("ellipsoid", lambda *p: reference.inverse(own, Pairs(*p)).distance_km))
        return rungs

    @property
    def count(self) -> int:
        """How many causes there are, rounding apart."""
        return len({cause for cause, _ in self._rungs})

    def steps(
        self, lines: Lines, value: Floats, known: dict[Formula, Floats] | None = None
    ) -> dict[str, Floats]:
        """Each cause in km, given the method's values. The last one includes rounding.

        `known` holds what functions gave on these very lines, since methods share stages.
        """
        known = {} if known is None else known
        heights = [truth("distance", lines, self.ellipsoid, self.subject.angular)]
        for _, function in self._rungs:
            if function and function not in known:
                known[function] = PythonCaller(function, "arrays", Calling())(lines.pairs).values[
                    :, 0
                ]
            height = known[function] if function else value
            # A stage with no answer passes its share on, so that the sum still holds.
            heights.append(np.where(np.isfinite(height) | np.isnan(value), height, heights[-1]))
        causes: dict[str, Floats] = {}
        for (cause, _), step in zip(self._rungs, np.diff(heights, axis=0), strict=True):
            causes[cause] = causes.get(cause, 0.0) + np.clip(step, -1e100, 1e100)
        return causes

    def split(self, lines: Lines, value: Floats) -> dict[str, Floats]:
        """The same, with rounding as a cause of its own wherever the formula runs in mpmath."""
        causes, method = self.steps(lines, value), self.subject.method
        if not method.stages or set(method.calling.changes()) - {"call", "timeout_s"}:
            return causes
        try:
            exact = run_in_host(method.function, partial(_precisely, lines.pairs), _PRECISE_S)
        except Lost:
            exact = None
        if exact is None:
            return causes  # it is not plain numpy, so its rounding stays in the last cause
        rounding = np.nan_to_num(value - exact)
        last = self._rungs[-1][0]
        return causes | {last: causes[last] - rounding, "rounding": rounding}


def _precisely(pairs: Pairs, function: Function, marker: Marker) -> Floats | None:
    from epiref.search.high_precision import precisely

    try:
        with quiet():
            return precisely(function, pairs)
    except Exception:
        return None
