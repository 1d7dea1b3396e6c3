"""Splitting a method's error by its stages.

The stages lead from the reference to the method, one approximation at a time. The difference
between two neighbouring stages is one cause, so the causes add up to the error.
"""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from epiref.earth import reference
from epiref.earth.ellipsoid import Ellipsoid
from epiref.earth.pairs import Floats, Pairs
from epiref.plugins.method import Formula, Function, Stage
from epiref.plugins.quantities import DISTANCE
from epiref.plugins.signature import Calling
from epiref.processes.child import Lost, Marker
from epiref.running.calling import PythonCaller, quiet
from epiref.running.host import run_in_host
from epiref.running.subject import Subject
from epiref.sampling.space import Lines

WHOLE = "the method as a whole"
_TIME_LIMIT_S = 60.0  # for running a formula at 40 digits


@dataclass(frozen=True)
class Stages:
    """The stages of a method, from the reference on some ellipsoid down to its own answer."""

    subject: Subject
    ellipsoid: Ellipsoid

    @cached_property
    def _stages(self) -> list[Stage]:
        """The stages in order. The last has no function, since it is the code's own answer."""
        method = self.subject.method
        stages = list(method.stages)
        if not stages:
            return [Stage(WHOLE)]
        if stages[-1].function:
            stages.append(Stage("the rest"))
        if method.ellipsoid != self.ellipsoid:
            stages.insert(0, Stage("ellipsoid", partial(_geodesic_km, method.ellipsoid)))
        return stages

    @property
    def count(self) -> int:
        """The number of distinct causes, not counting rounding. Stages may share a cause."""
        return len({stage.cause for stage in self._stages})

    def steps(
        self, lines: Lines, value: Floats, known: dict[Formula, Floats] | None = None
    ) -> dict[str, Floats]:
        """Work out each cause in km, given the method's values. The last includes rounding.

        `known` caches what functions gave on these same lines, since methods share stages.
        """
        known = {} if known is None else known
        before = self.subject.as_given(DISTANCE).reference(lines, self.ellipsoid)
        causes: dict[str, Floats] = {}
        for stage in self._stages:
            if stage.function and stage.function not in known:
                answers = PythonCaller(stage.function, "arrays", Calling())(lines.pairs)
                known[stage.function] = answers.values[:, 0]
            after = known[stage.function] if stage.function else value
            # If a stage has no answer, the next takes its share, so the causes still add up.
            after = np.where(np.isfinite(after) | np.isnan(value), after, before)
            step = np.clip(after - before, -1e100, 1e100)
            causes[stage.cause] = causes.get(stage.cause, 0.0) + step
            before = after
        return causes

    def split(self, lines: Lines, value: Floats) -> dict[str, Floats]:
        """Work out each cause in km, with rounding apart if the formula can run in mpmath."""
        causes, method = self.steps(lines, value), self.subject.method
        if not method.stages or set(method.calling.non_default_options()) - {"call", "timeout_s"}:
            return causes
        try:
            exact = run_in_host(
                method.function, partial(_try_precisely, lines.pairs), _TIME_LIMIT_S
            )
        except Lost:
            exact = None
        if exact is None:
            return causes  # it is not plain numpy, so its rounding stays in the last cause
        rounding = np.nan_to_num(value - exact)
        last = self._stages[-1].cause
        return causes | {last: causes[last] - rounding, "rounding": rounding}


def _geodesic_km(ellipsoid: Ellipsoid, *columns: Floats) -> Floats:
    return reference.inverse(ellipsoid, Pairs(*columns)).distance_km


def _try_precisely(pairs: Pairs, function: Function, marker: Marker) -> Floats | None:
    """Run a formula at 40 digits inside its host, and return None if it cannot be run so."""
    from epiref.search.high_precision import precisely

    try:
        with quiet():
            return precisely(function, pairs)
    except Exception:
        return None
