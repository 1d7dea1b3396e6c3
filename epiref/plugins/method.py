"""What a method is."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.lengths import parse_length_km
from epiref.earth.pairs import Floats
from epiref.earth.reference import RESOLUTION_KM
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.errors import EpirefError, unknown

Function: TypeAlias = Callable[..., Any]
Formula: TypeAlias = Callable[[Floats, Floats, Floats, Floats], Floats]

# `deg` is judged as an angle at the Earth's centre; `deg-as-km` as a length along the surface.
KM_PER_UNIT = {"km": 1.0, "m": 1e-3, "deg": KM_PER_DEGREE, "deg-as-km": KM_PER_DEGREE}
ORDERS = ("latlon", "lonlat")
STYLES = ("scalars", "arrays", "points")
DEFAULT_TIMEOUT_S = 5.0


def parse_bound_km(bound: str | float) -> float:
    """A bound on the error, in km."""
    km = parse_length_km(bound, "the bound")
    if km < RESOLUTION_KM:
        raise EpirefError(
            f"the bound {bound!r} is under 100 nm, finer than the reference can judge"
        )
    return km


@dataclass(frozen=True, kw_only=True)
class Claim:
    """That a method errs by less than a bound on a domain.

    Attributes:
        id: a short name, such as ``hsu-500km``.
        bound_km: the bound.
        domain: where it is claimed. Limits left out are those of the method's valid domain.
        verdict: the verdict on record. An audit fails when its own differs.
        statement: the claim in words, and who made it.
        variant: set when the source made the claim for another form of the method.
    """

    id: str
    bound_km: float
    domain: Domain = GLOBE
    verdict: Literal["confirmed", "refuted"] = "confirmed"
    statement: str = ""
    variant: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "bound_km", parse_bound_km(self.bound_km))
        if self.verdict not in ("confirmed", "refuted"):
            raise unknown("verdict", self.verdict, ["confirmed", "refuted"])


@dataclass(frozen=True)
class Stage:
    """One step on the way from the reference down to a method.

    Attributes:
        cause: what this step gives up.
        function: the distance in km, for arrays of pairs, with this and all earlier steps
            taken. The last stage leaves it out, since it is the method itself.
    """

    cause: str
    function: Formula | None = None


@dataclass(frozen=True, kw_only=True)
class Calling:
    """How to call a function and read its result. None is for probing to settle."""

    unit: str = "km"
    order: str = "latlon"
    call: str | None = None
    pick: int | str | None = None
    pick_azimuth: int | str | None = None
    pick_back_azimuth: int | str | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S

    def __post_init__(self) -> None:
        if self.unit not in KM_PER_UNIT:
            raise unknown("unit", self.unit, KM_PER_UNIT)
        if self.order not in ORDERS:
            raise unknown("order", self.order, ORDERS)
        if self.call not in (None, *STYLES):
            raise unknown("way to call", self.call, STYLES)
        if not 0 < self.timeout_s <= 86400:
            raise EpirefError(f"the time limit {self.timeout_s} must be over 0 s and under a day")


@dataclass(frozen=True, kw_only=True)
class Method:
    """A function from pairs to distance, and what is known of it. See `epiref.method`."""

    name: str
    function: Function
    ellipsoid: Ellipsoid = WGS84
    domain: Domain = GLOBE
    source: str = ""
    formula: str = ""
    notes: str = ""
    family: str = ""
    claims: tuple[Claim, ...] = ()
    stages: tuple[Stage, ...] = ()
    azimuth: Function | None = None
    back_azimuth: Function | None = None
    hypocentral: Function | None = None
    working: Callable[..., Mapping[str, Floats]] | None = None
    on_ellipsoid: Callable[[Ellipsoid], "Method"] | None = None  # only the reference has this
    calling: Calling = Calling()
    built_in: bool = False
    spec: tuple[str, ...] = ()  # the command-line words that name it; () if there are none

    def against(self, ellipsoid: Ellipsoid | None) -> "Method":
        """The method to judge on an ellipsoid: itself, unless it is the reference."""
        return self.on_ellipsoid(ellipsoid) if ellipsoid and self.on_ellipsoid else self
