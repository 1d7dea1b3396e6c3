"""What a user asked for. A report stores it, so that `epiref check` can ask again."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

import numpy as np

from epiref.catalogs.inputs import Files
from epiref.earth.domain import Domain
from epiref.earth.pairs import checked
from epiref.errors import EpirefError
from epiref.plugins.bounds import Bound, is_angle, parse_bound
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    DESTINATION,
    DIRECTIONS,
    DISTANCE,
    HYPOCENTRAL,
    Quantity,
)
from epiref.plugins.signature import Calling
from epiref.running import foreign
from epiref.running.program import from_program
from epiref.running.subject import Speed
from epiref.sampling.space import DEEPEST_KM, HIGHEST_KM
from epiref.search.effort import PANEL_VERSION
from epiref.search.job import KnownPair

DEFAULT_SEED = 0


@dataclass(frozen=True, kw_only=True)
class Request:
    methods: tuple[str, ...] = ()
    program: str | None = None
    calling: Calling = field(default_factory=Calling)
    max_error_km: float | None = None
    max_azimuth_error_deg: float | None = None
    require: tuple[str, ...] = ()
    domain: Domain | None = None
    ellipsoid: str | None = None
    samples: int | None = None
    seed: int = DEFAULT_SEED
    cases: tuple[str, ...] = ()
    network: Files | None = None
    max_error_relative: float | None = None
    max_error_is_angle: bool = False  # it was written as one, though it is held in km
    max_hypocentral_error_km: float | None = None
    max_hypocentral_error_relative: float | None = None
    depths_km: tuple[float, float] | None = None
    prove: bool = False
    revision: int = PANEL_VERSION
    # The speed class that sized each method's panel. A report fills it in, so that a rerun has the
    # same panel even if the code has since been made faster.
    speeds: dict[str, Speed] = field(default_factory=dict, hash=False)
    known_breaches: tuple[KnownPair, ...] = ()  # of an earlier run, which a later search missed

    def __post_init__(self) -> None:
        if self.samples is not None:
            _check_whole("samples", self.samples, 1)
        _check_whole("seed", self.seed, 0)
        for km in (self.max_error_km, self.max_hypocentral_error_km):
            if km is not None:
                parse_bound(km)
        if self.max_azimuth_error_deg is not None and not 0 < self.max_azimuth_error_deg <= 180:
            raise EpirefError(f"the azimuth bound {self.max_azimuth_error_deg} is not 0° to 180°")
        if not isinstance(self.domain, Domain | None):
            raise EpirefError(f"domain must be an epiref.Domain, not {self.domain!r:.60}")

    @property
    def bounds(self) -> dict[Quantity, Bound]:
        given: dict[Quantity, tuple[float | None, float | None]] = {
            DISTANCE: (self.max_error_km, self.max_error_relative),
            DESTINATION: (self.max_error_km, self.max_error_relative),
            **dict.fromkeys(DIRECTIONS, (self.max_azimuth_error_deg, None)),
            HYPOCENTRAL: (self.max_hypocentral_error_km, self.max_hypocentral_error_relative),
        }
        return {q: Bound(size, share or 0.0) for q, (size, share) in given.items() if size}

    @property
    def own_terms(self) -> bool:
        """Whether the user set the bound or the domain, in place of the methods' claims."""
        return bool(self.bounds) or self.domain is not None

    @property
    def is_bare(self) -> bool:
        """Whether it leaves both the methods and the terms to us."""
        named = self.methods or self.program is not None
        return not named and not self.own_terms and self.calling.judged == DISTANCE

    def named_methods(self) -> list[Method]:
        methods = foreign.resolve_all(dict.fromkeys(self.methods), self.calling)
        if self.program is not None:
            methods.append(from_program(self.program, self.calling))
        return methods

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Request":
        parts = {key: tuple(stored[key]) for key in ("methods", "require", "cases")}
        nested = {"calling": Calling, "domain": Domain, "network": Files}
        built = {
            key: kind(**stored[key]) for key, kind in nested.items() if stored[key] is not None
        }
        parts["known_breaches"] = tuple(KnownPair(**x) for x in stored.get("known_breaches", ()))
        if depths := stored.get("depths_km"):
            parts["depths_km"] = tuple(depths)
        return cls(**{**stored, **parts, **built})


def _check_whole(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise EpirefError(f"{name} must be a whole number from {least}, not {value!r}")


def limits(
    max_error: str | float | None = None,
    max_hypocentral_error: str | float | None = None,
    depth: str | float | Sequence[float] | None = None,
) -> dict[str, Any]:
    """A request's fields, from bounds and depths as a user gives them."""
    fields: dict[str, Any] = {} if depth is None else {"depths_km": _depths_km(depth)}
    for name, given in (("max_error", max_error), ("max_hypocentral_error", max_hypocentral_error)):
        if given is not None:
            km, share = parse_bound(given)
            fields |= {f"{name}_km": km, f"{name}_relative": share or None}
    if max_hypocentral_error is not None and is_angle(max_hypocentral_error):
        raise EpirefError(
            f"the bound {max_hypocentral_error!r} on hypocentral distance must be a length"
        )
    if max_error is not None:
        fields["max_error_is_angle"] = is_angle(max_error)
    return fields


def _depths_km(depth: str | float | Sequence[float]) -> tuple[float, float]:
    parts = depth.lower().replace("km", "").split(":") if isinstance(depth, str) else depth
    ends = np.atleast_1d(checked("a depth in km", parts, HIGHEST_KM, DEEPEST_KM)).tolist()
    if len(ends) == 1:
        ends.insert(0, 0.0)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise EpirefError(f"the depths {depth!r} are not [MIN:]MAX in km, such as 0:700")
    return ends[0], ends[1]
