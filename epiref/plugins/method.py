"""A method: a distance formula, with its claims and the stages of its error budget."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats
from epiref.errors import EpirefError, unknown
from epiref.plugins.bounds import Bound, is_angle, parse_bound
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DISTANCE,
    HYPOCENTRAL,
    Quantity,
)
from epiref.plugins.signature import Calling

Function: TypeAlias = Callable[..., Any]
Target: TypeAlias = str | Function  # how a user names a method
Formula: TypeAlias = Callable[[Floats, Floats, Floats, Floats], Floats]


@dataclass(frozen=True, kw_only=True)
class Claim:
    """A statement that a method errs by less than a bound on a domain.

    Attributes:
        id: a short name, such as ``hsu-500km``.
        bound_km: the bound: km, or text such as ``"100 m"``, ``"0.5%"`` or ``"1m+0.1%"``.
            For code that returns an angle it may be one, such as ``"0.01deg"``.
        domain: where it is claimed. Limits left out are those of the method's valid domain.
        verdict: the verdict that is expected. An audit fails when its own differs.
        statement: the claim in words, and who made it.
        variant: set when the source made the claim for another form of the method.
        bound_relative: the fraction of the true distance that is allowed in addition.
        bound_is_angle: set when the bound was written as an angle. It is held in km all the same.
    """

    id: str
    bound_km: float
    domain: Domain = GLOBE
    verdict: Literal["confirmed", "refuted"] = "confirmed"
    statement: str = ""
    variant: bool = False
    bound_relative: float | None = None
    bound_is_angle: bool = False

    def __post_init__(self) -> None:
        bound = parse_bound(self.bound_km)
        object.__setattr__(self, "bound_is_angle", self.bound_is_angle or is_angle(self.bound_km))
        object.__setattr__(self, "bound_km", bound.absolute)
        object.__setattr__(self, "bound_relative", bound.relative or self.bound_relative)
        if self.bound_relative is not None and not self.bound_relative > 0:
            raise EpirefError(f"bound_relative {self.bound_relative!r} must be above 0")
        if self.verdict not in ("confirmed", "refuted"):
            raise unknown("verdict", self.verdict, ["confirmed", "refuted"])

    @property
    def bound(self) -> Bound:
        return Bound(self.bound_km, self.bound_relative or 0.0)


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
    calling: Calling = field(default_factory=Calling)
    built_in: bool = False
    spec: tuple[str, ...] = ()  # the command-line words that name it; () if there are none
    own_flags: str = ""  # any flags that follow its name, as in "delaz.f --unit m"
    # The code's own names: of its function, and of the arguments that --arg does not give.
    function_name: str = ""
    argument_names: tuple[str, ...] = ()
    calling_is_settled: bool = False  # by a baseline, so nothing is taken from names or answers
    asked_ellipsoid: Ellipsoid | None = None  # the reference's, if a user chose one

    @property
    def reference_ellipsoid(self) -> Ellipsoid:
        """The ellipsoid on which arguments such as geocentric latitudes are worked out."""
        return self.asked_ellipsoid or self.ellipsoid

    def against(self, ellipsoid: Ellipsoid | None) -> "Method":
        """Adapt the method to a reference ellipsoid. Only Karney's own formula changes with it."""
        if ellipsoid and self.on_ellipsoid:
            return self.on_ellipsoid(ellipsoid).judging(self.calling.judged)
        if ellipsoid and self.calling.needs_ellipsoid:
            return replace(self, asked_ellipsoid=ellipsoid)
        return self

    @property
    def functions(self) -> dict[Quantity, Function]:
        """The function for each quantity that has its own, starting with that of the verdict."""
        declared: dict[Quantity, Function | None] = {
            AZIMUTH: self.azimuth,
            BACK_AZIMUTH: self.back_azimuth,
            HYPOCENTRAL: self.hypocentral,
        }
        own = {self.calling.judged: self.function}
        return own | {q: function for q, function in declared.items() if function and q not in own}

    def require_distance(self, command: str) -> None:
        """Refuse a method that gives no epicentral distance, for a command that needs one."""
        if DISTANCE not in self.functions:
            gives = self.calling.given_quantity.words
            raise EpirefError(
                f"{command} needs epicentral distances; {self.name} gives the {gives}"
            )

    def judging(self, quantity: Quantity) -> "Method":
        """The same method, with the verdict on another of its quantities."""
        if quantity == self.calling.judged:
            return self
        if quantity not in self.functions:
            given = ", ".join(map(str, self.functions))
            raise EpirefError(f"{self.name} gives no {quantity}, only {given}")
        calling = replace(self.calling, quantity=quantity.name)
        return replace(
            self, function=self.functions[quantity], calling=calling, claims=(), stages=()
        )
