"""What a user asked for. A report stores it, so that `epiref check` can ask again."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from numbers import Integral
from typing import Any

from epiref.catalogs.sources import Files
from epiref.earth.domain import Domain
from epiref.errors import EpirefError
from epiref.plugins import foreign
from epiref.plugins.method import Calling, Method, parse_bound_km
from epiref.running.program import from_program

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

    def __post_init__(self) -> None:
        for name, value, least in (("samples", self.samples, 1), ("seed", self.seed, 0)):
            if name == "samples" and value is None:
                continue
            if not isinstance(value, Integral) or isinstance(value, bool) or value < least:
                raise EpirefError(f"{name} must be a whole number from {least}, not {value!r}")
        if self.max_error_km is not None:
            parse_bound_km(self.max_error_km)
        if self.max_azimuth_error_deg is not None and not 0 < self.max_azimuth_error_deg <= 180:
            raise EpirefError(f"the azimuth bound {self.max_azimuth_error_deg} is not 0° to 180°")
        if not isinstance(self.domain, Domain | None):
            raise EpirefError(f"domain must be an epiref.Domain, not {self.domain!r:.60}")

    @property
    def own_terms(self) -> bool:
        """Whether the user set the bound or the domain, in place of the methods' claims."""
        limits = (self.max_error_km, self.max_azimuth_error_deg, self.domain)
        return any(limit is not None for limit in limits)

    def named_methods(self) -> list[Method]:
        methods = [foreign.resolve(name, self.calling) for name in dict.fromkeys(self.methods)]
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
        return cls(**{**stored, **parts, **built})
