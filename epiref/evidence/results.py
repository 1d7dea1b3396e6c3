"""What an audit learned. These classes are the JSON report, key for key."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from epiref.earth.pairs import Pair

Verdict: TypeAlias = Literal["refuted", "confirmed", "measured", "incomplete"]
DomainKind: TypeAlias = Literal["globe", "limited", "network"]


@dataclass(frozen=True, kw_only=True)
class Located:
    """The coordinates of a pair, in degrees. Point 1 is the epicentre, and point 2 the station."""

    lat1: float
    lon1: float
    lat2: float
    lon2: float

    @property
    def pair(self) -> Pair:
        return self.lat1, self.lon1, self.lat2, self.lon2


@dataclass(frozen=True, kw_only=True)
class Witness(Located):
    """A pair that a report shows, with the method's answer. A direction's is in degrees."""

    distance_km: float  # the geodesic, by both pyproj and geographiclib
    reference_km: float  # the same, unless the method gives an angle
    method_km: float | None
    error_km: float | None
    reason: str | None  # why there is no answer
    replay: str
    event: str | None = None
    station: str | None = None
    relative_error: float | None = None
    depth_km: float | None = None
    height_km: float | None = None
    reference_deg: float | None = None
    method_deg: float | None = None
    error_deg: float | None = None
    reason_kind: str | None = None  # bad result, no such item, exception, crash or hang
    call: str | None = None  # scalars or arrays, where the answer depends on the style of call
    # For a destination: the direction that the code was given, and the point that it returned.
    azimuth_deg: float | None = None
    method_lat: float | None = None
    method_lon: float | None = None


@dataclass(frozen=True, kw_only=True)
class Fault:
    """A group of breaches, or of missing answers, that lie in one place."""

    kind: str  # breach, gross, no answer or hang
    place: str | None
    sentence: str
    example: Witness
    remedy: str | None = None  # what to change, if the place tells it and no cause covers it


@dataclass(frozen=True)
class NamedCause:
    """A known pattern in the errors. `size` is the most that it adds, in km or in degrees."""

    kind: str
    text: str
    size: float
    sentence: str | None  # as in `diagnosis`, with no size; None if a fault or a budget has it
    method: str | None = None  # the built-in method that the code behaves like
    title: str = ""  # a few words for a table, with no size
    remedy: str = ""  # one sentence on what to change


@dataclass(frozen=True)
class Cause:
    """A row of an error budget: one source of error, and its size."""

    cause: str
    at_worst_km: float
    max_km: float
    rms_km: float | None
    kind: str | None = None  # of the `NamedCause` that this row belongs to


@dataclass(frozen=True, kw_only=True)
class Example(Located):
    """A pair that breaks a property, and what the code does there."""

    detail: str


@dataclass(frozen=True)
class Property:
    """Whether the code keeps a rule that any distance should, such as `symmetric`."""

    name: str
    holds: bool
    example: Example | None
    only_raises: bool = False  # it fails by an exception, and never by a wrong number
    only_rounding: bool = False  # it fails by no more than single precision accounts for


@dataclass(frozen=True)
class Band:
    """Errors in one band of distance (km), or of latitude or azimuth (degrees)."""

    low: float
    high: float
    fair_pairs: int
    max_km: float
    rms_km: float | None
    max_relative: float | None
    short_pairs: int = 0  # the short lines that gave the RMS, where fair pairs were too few


@dataclass(frozen=True)
class Reach:
    """The distance below which the error stays within a level; None for the whole domain."""

    error_km: float
    holds_to_km: float | None
    off_polar_km: float | None = None  # the same, for pairs within 70° of the equator


@dataclass(frozen=True)
class Curve:
    """The worst pair and the RMS in narrow bins of distance."""

    distance_km: tuple[float, ...]
    max_km: tuple[float, ...]
    rms_km: tuple[float | None, ...]


@dataclass(frozen=True)
class ErrorGrid:
    """The largest error by epicentre latitude (rows) and azimuth (equal sectors from north)."""

    lat_edges_deg: tuple[float, ...]
    max_km: tuple[tuple[float | None, ...], ...]


@dataclass(frozen=True)
class Breakdown:
    """Where the errors lie: by distance, by latitude and by azimuth."""

    by_distance: tuple[Band, ...]
    by_latitude: tuple[Band, ...]
    by_azimuth: tuple[Band, ...]
    ranges: tuple[Reach, ...]
    curve: Curve
    grid: ErrorGrid
    off_polar_curve: Curve | None = None  # without RMS


@dataclass(frozen=True)
class Unanswered:
    """How many pairs of one geometry, such as exact antipodes, get no answer."""

    geometry: str
    pairs: int
    no_answer: int


@dataclass(frozen=True, kw_only=True)
class QuantityWitness(Located):
    """A pair that a `QuantityFinding` shows, with its figures in that quantity's unit."""

    distance_km: float
    depth_km: float | None
    value: float | None
    reference: float
    error: float | None
    height_km: float | None = None
    replay: str | None = None
    call: str | None = None


@dataclass(frozen=True)
class QuantityBand:
    """The errors of a `QuantityFinding` in one band of distance."""

    low_km: float
    high_km: float
    max: float
    rms: float | None
    short_pairs: int = 0


@dataclass(frozen=True, kw_only=True)
class QuantityFinding:
    """The audit of an azimuth, a back-azimuth or a hypocentral distance, in its own unit."""

    quantity: str
    unit: str
    bound: float | None
    verdict: Verdict
    pairs: int
    no_answer: int
    worst: QuantityWitness | None
    unanswered: QuantityWitness | None
    rms: float | None
    percentiles: dict[str, float]
    by_distance: tuple[QuantityBand, ...]
    no_answer_by_geometry: tuple[Unanswered, ...]
    diagnosis: tuple[str, ...]
    bound_relative: float | None = None
    untested: int = 0
    faults: tuple[Fault, ...] = ()
    causes: tuple[NamedCause, ...] = ()


@dataclass(frozen=True, kw_only=True)
class Proof:
    """A proof that no pair errs by more than `upper_km`, or the `reason` why there is none."""

    proved: bool
    upper_km: float | None
    reason: str | None
    boxes: int = 0
    holds_to_km: float | None = None  # the distance up to which a refuted claim is proved
    argued_km: float | None = None  # a limit for the source's equations, where code has none
    always_answers: bool | None = None  # None if it is neither proved nor refuted
    styles: tuple[str, ...] = ()  # of call that it covers, in a user's code


@dataclass(frozen=True)
class Alternative:
    """A built-in method that meets the user's bound, and the largest error found in it."""

    method: str
    max_km: float


@dataclass(frozen=True, kw_only=True)
class OnWgs84:
    """A method's error against WGS84, where its verdict is on another ellipsoid."""

    max_km: float | None = None  # None for a direction, or if no pair got an answer
    max_deg: float | None = None  # for a direction or a central angle
    pair: Pair | None = None  # at which the error is largest
    within_bound: bool | None = None  # None if there is no bound
    curve: Curve | None = field(default=None, repr=False)  # as `off_polar_curve`, or else `curve`


@dataclass(frozen=True)
class StationError:
    """The largest error at one station of a network, or None if it has no answer."""

    station: str
    lat: float
    lon: float
    max_km: float | None


@dataclass(frozen=True)
class Failure:
    """A reason why a run fails, and the quantity, claim, property or case that it is about."""

    kind: Literal[
        "refuted", "incomplete", "changed", "property", "not proved", "cut short", "far off", "case"
    ]
    name: str


@dataclass(frozen=True, kw_only=True)
class Fingerprint:
    """Sums of the errors on the panel, as `search.fingerprint` defines them, block by block."""

    quantity: str
    other_style: bool
    single_precision: bool
    blocks: tuple[int, ...]
    pairs: tuple[int, ...]
    no_answer: tuple[int, ...]
    weight: tuple[float, ...]
    sum_x: tuple[float, ...]
    sum_y: tuple[float, ...]
    least: tuple[float | None, ...]
    greatest: tuple[float | None, ...]
    # The same sums in equal bands of the epicentre's latitude and longitude, over a W/E/S/N region.
    region: tuple[float, ...]
    by_latitude: tuple[float, ...]
    by_longitude: tuple[float, ...]
    untested: int = 0  # pairs of the panel that were left out
    # The rest is for code in single precision.
    loses_short_lines: bool = True  # as an arccosine does
    printed_step: float = 0.0  # the size of the last digit, if the code gives few
    cells: tuple[str, ...] = ()  # of each block, as `evidence.fingerprints` packs them


@dataclass(frozen=True, kw_only=True)
class DomainLimits:
    """The limits of a finding's domain, as an `epiref.Domain` has them."""

    min_distance_km: float = 0.0
    max_distance_km: float | None = None
    mean_lat_deg: tuple[float, float] | None = None
    region: tuple[float, float, float, float] | None = None
    listed_pairs: int = 0  # how many, if the domain is a list


@dataclass(frozen=True)
class SettledCalling:
    """How the code was called, where that is not the default."""

    flags: tuple[str, ...]  # the words of a command line that call it so
    source: dict[str, str]  # by option: "flag", "names" or "answers". A decorator counts as a flag
    values: dict[str, object]  # by option, as keywords in Python


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What an audit learned of one method on one domain. Errors are method − reference.

    docs/reports.md describes each field. Bias, RMS, percentiles and the share over the bound
    come from the fair samples alone.
    """

    method: str
    claim: str | None
    statement: str | None
    variant: bool
    domain: str
    ellipsoid: str
    reference: str
    bound_km: float | None
    verdict: Verdict
    on_record: Verdict | None
    passed: bool
    exhaustive: bool
    pairs: int
    fair_pairs: int
    no_answer: int
    untested: int
    outside_domain: int
    worst: Witness | None
    counterexample: Witness | None
    unanswered: Witness | None
    margin_km: float | None
    holds_to_km: float | None
    holds_to_lat_deg: float | None
    bias_km: float | None
    rms_km: float | None
    percentiles_km: dict[str, float]
    share_over_bound: float | None
    diagnosis: tuple[str, ...]
    budget: tuple[Cause, ...] = field(repr=False)
    ellipsoid_cost: Cause | None = field(repr=False)
    properties: tuple[Property, ...] = field(repr=False)
    no_answer_by_geometry: tuple[Unanswered, ...] = field(repr=False)
    quantities: tuple[QuantityFinding, ...] = field(repr=False)
    where: Breakdown = field(repr=False)
    by_station: tuple[StationError, ...] = field(default=(), repr=False)
    quantity: str = "distance"
    bound_relative: float | None = None
    worst_relative: Witness | None = None
    faults: tuple[Fault, ...] = field(default=(), repr=False)
    notes: tuple[str, ...] = ()
    conventions: tuple[str, ...] = ()
    proof: Proof | None = None
    alternatives: tuple[Alternative, ...] = ()
    causes: tuple[NamedCause, ...] = ()
    angular: bool = False  # the code returns an angle, of which 1° stands as 111.195 km here
    bound_deg: float | None = None  # the bound of such code, as an angle
    failures: tuple[Failure, ...] = ()
    fingerprints: tuple[Fingerprint, ...] = field(default=(), repr=False)
    on_wgs84: OnWgs84 | None = None  # None if the verdict is on WGS84 or GRS80
    calling: SettledCalling = field(default_factory=lambda: SettledCalling((), {}, {}), repr=False)
    hint: str | None = None  # the flags that would fit, if the code seems to be called wrongly
    far_off: bool = False  # its answers are nonsense as it was called, and no cause explains them
    # The `notes` that say what was assumed, and those that say what else was seen in the answers.
    assumptions: tuple[str, ...] = field(default=(), repr=False)
    observations: tuple[str, ...] = field(default=(), repr=False)
    built_in: bool = field(default=False, repr=False)
    language: str | None = field(default=None, repr=False)  # as `methods --code` takes it
    # What `domain` and `conventions` say in words, as data.
    domain_kind: DomainKind = field(default="globe", repr=False)
    domain_limits: DomainLimits = field(default=DomainLimits(), repr=False)
    signed_directions: tuple[str, ...] = field(default=(), repr=False)  # from −180° to 180°
    gives_final_azimuth: bool = field(default=False, repr=False)  # in place of the back-azimuth
    depends_on_earlier_calls: bool = field(default=False, repr=False)
