"""What a user asked for. A report stores it, so that `epiref check` can ask again."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from numbers import Integral
from typing import Any, get_args

import numpy as np

from epiref.catalogs.inputs import Files
from epiref.earth.domain import Domain, parse_distance_km
from epiref.earth.pairs import floats_in_range
from epiref.errors import EpirefError, unknown
from epiref.plugins.bounds import Bound, is_angle, parse_bound
from epiref.plugins.method import Method, Target
from epiref.plugins.quantities import DESTINATION, DIRECTIONS, DISTANCE, HYPOCENTRAL, Quantity
from epiref.plugins.signature import Calling
from epiref.processes.command_lines import portable_path
from epiref.running import foreign
from epiref.running.subject import Speed
from epiref.sampling.space import DEEPEST_KM, HIGHEST_KM
from epiref.search.effort import PANEL_VERSION, EffortLevel
from epiref.search.job import KnownPair

DEFAULT_SEED = 0
DEFAULT_BANDS_KM = (0.0, 100.0, 1000.0, 10_000.0)


@dataclass(frozen=True, kw_only=True)
class Request:
    """An audit or a comparison, as a command, a Python call or a baseline asks for it."""

    methods: tuple[Target, ...] = ()
    program: str | None = None  # from --command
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
    max_error_is_angle: bool = False  # the bound was written as an angle, though it is held in km
    max_hypocentral_error_km: float | None = None
    max_hypocentral_error_relative: float | None = None
    depths_km: tuple[float, float] | None = None
    prove: bool = False
    claim: str | None = None  # the id of the one claim to test
    effort: EffortLevel = "full"
    revision: int = PANEL_VERSION
    # The speed class that sized each method's panel. A report fills it in, so that a rerun has the
    # same panel even if the code has since been made faster.
    speeds: dict[str, Speed] = field(default_factory=dict, hash=False)
    # The calling of each method for which names or answers gave any option. A report fills it in,
    # so that a rerun guesses nothing. None means that nothing is settled yet.
    settled: dict[str, Calling] | None = field(default=None, hash=False)
    # The plugins in a bare audit. A report fills it in, so that a rerun audits no other. None
    # means all that are installed.
    plugins: tuple[str, ...] | None = None
    known_breaches: tuple[KnownPair, ...] = ()  # from an earlier run; a later search missed them
    bands_km: tuple[float, ...] | None = None  # the edges of the bands, which make it a comparison

    def __post_init__(self) -> None:
        if self.samples is not None:
            _check_whole_number("samples", self.samples, least=1)
        _check_whole_number("seed", self.seed, least=0)
        if self.effort not in get_args(EffortLevel):
            raise unknown("effort", self.effort, get_args(EffortLevel))
        for km in (self.max_error_km, self.max_hypocentral_error_km):
            if km is not None:
                parse_bound(km)
        if self.max_azimuth_error_deg is not None and not 0 < self.max_azimuth_error_deg <= 180:
            raise EpirefError(f"the azimuth bound {self.max_azimuth_error_deg} is not 0° to 180°")
        if not isinstance(self.domain, Domain | None):
            raise EpirefError(f"domain must be an epiref.Domain, not {self.domain!r:.60}")
        if self.bands_km is not None:
            _check_bands(self.bands_km)
        if self.claim is not None and (self.max_error_km or self.domain):
            raise EpirefError("a claim has its own bound and domain; give either it or them")

    @classmethod
    def from_user(
        cls,
        *,
        max_error: str | float | None = None,
        max_hypocentral_error: str | float | None = None,
        depth: str | float | Sequence[float] | None = None,
        require: str | Sequence[str] = (),
        bands: str | Iterable[str | float] | None = None,
        **fields: Any,
    ) -> "Request":
        """Make a request from bounds, depths and bands as a user writes them, and other fields."""
        if max_error is not None:
            km, share = parse_bound(max_error)
            fields |= {"max_error_km": km, "max_error_relative": share or None}
            fields["max_error_is_angle"] = is_angle(max_error)
        if max_hypocentral_error is not None:
            km, share = parse_bound(max_hypocentral_error)
            if is_angle(max_hypocentral_error):
                raise EpirefError(
                    f"the bound {max_hypocentral_error!r} on hypocentral distance must be a length"
                )
            fields["max_hypocentral_error_km"] = km
            fields["max_hypocentral_error_relative"] = share or None
        if depth is not None:
            fields["depths_km"] = _parse_depths_km(depth)
        if bands is not None:
            fields["bands_km"] = _parse_bands_km(bands)
        return cls(require=(require,) if isinstance(require, str) else tuple(require), **fields)

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Request":
        fields = dict(stored)
        for key in ("methods", "require", "cases", "depths_km", "bands_km"):
            if stored.get(key) is not None:
                fields[key] = tuple(stored[key])
        for key, kind in {"calling": Calling, "domain": Domain, "network": Files}.items():
            if stored[key] is not None:
                fields[key] = kind(**stored[key])
        fields["known_breaches"] = tuple(KnownPair(**x) for x in stored.get("known_breaches", ()))
        fields["plugins"] = tuple(stored.get("plugins") or ())
        # A release before 0.4.0 took nothing from names or answers.
        fields["settled"] = {
            x: Calling(**each) for x, each in (stored.get("settled") or {}).items()
        }
        return cls(**fields)

    def with_stored_names(self) -> "Request":
        """Complete each file that is named alone as FILE:ROUTINE, and write paths with `/`."""
        named = (foreign.with_routine_name(target, self.calling) for target in self.methods)
        files = self.network
        if files:
            events, stations = portable_path(files.events), portable_path(files.stations)
            files = replace(files, events=events, stations=stations)
        return replace(
            self,
            methods=tuple(named),
            program=self.program and foreign.portable_command(self.program),
            cases=tuple(map(portable_path, self.cases)),
            network=files,
        )

    def for_storing(self, methods: Iterable[Method]) -> "Request":
        """Add how these methods were called, and put names in place of Python functions."""
        settled = {}
        for method in methods:
            if (found := method.calling.found_options()) and method.spec:
                target = f"{method.spec[-1]} {method.own_flags}".rstrip()
                settled[target] = self.calling.overridden_by(method.calling, only=found)
        return replace(self, methods=tuple(map(_name_to_store, self.methods)), settled=settled)

    @property
    def bounds(self) -> dict[Quantity, Bound]:
        """The user's bound on each quantity that has one."""
        bounds: dict[Quantity, Bound] = {}
        if self.max_error_km:
            on_length = Bound(self.max_error_km, self.max_error_relative or 0.0)
            bounds |= {DISTANCE: on_length, DESTINATION: on_length}
        if self.max_azimuth_error_deg:
            bounds |= dict.fromkeys(DIRECTIONS, Bound(self.max_azimuth_error_deg))
        if self.max_hypocentral_error_km:
            share = self.max_hypocentral_error_relative or 0.0
            bounds[HYPOCENTRAL] = Bound(self.max_hypocentral_error_km, share)
        return bounds

    @property
    def has_bound_or_domain(self) -> bool:
        """Whether the user set a bound or a domain, which then replace the methods' claims."""
        return bool(self.bounds) or self.domain is not None

    @property
    def is_bare(self) -> bool:
        """Whether this is `epiref audit` with no method, bound or domain."""
        names_code = bool(self.methods) or self.program is not None
        return not names_code and not self.has_bound_or_domain and self.calling.judged == DISTANCE

    def named_methods(self) -> list[Method]:
        """Find the methods that are named. This loads a user's code, in a host."""
        return foreign.resolve_all(self.methods, self.calling, self.program, self.settled)


def _name_to_store(target: Target) -> str:
    """Name a method as a command would. A function in no file gets a name that `check` refuses."""
    if isinstance(target, str):
        return target
    if words := foreign.command_line_name(target):
        return words[0]
    return f"{getattr(target, '__name__', 'a function')} (in no file, so it cannot be run again)"


def _check_whole_number(name: str, value: object, least: int) -> None:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise EpirefError(f"{name} must be a whole number from {least}, not {value!r}")


def _parse_bands_km(bands: str | Iterable[str | float]) -> tuple[float, ...]:
    edges = bands.split(",") if isinstance(bands, str) else bands
    if not isinstance(edges, Iterable):
        raise EpirefError(f"bands must be their edges, such as [0, 100, 500], not {bands!r}")
    return tuple(parse_distance_km(edge, "the edge of a band") for edge in edges)


def _check_bands(edges_km: Sequence[float]) -> None:
    if len(edges_km) < 2 or any(low >= high for low, high in pairwise(edges_km)):
        given = ",".join(f"{km:g}" for km in edges_km)
        raise EpirefError(
            f"the bands {given!r} are not two or more edges that increase, such as 0,100,500,2000"
        )


def _parse_depths_km(depth: str | float | Sequence[float]) -> tuple[float, float]:
    """The least and the greatest depth, from both or from the greatest alone."""
    parts = depth.lower().replace("km", "").split(":") if isinstance(depth, str) else depth
    ends = np.atleast_1d(floats_in_range("a depth in km", parts, HIGHEST_KM, DEEPEST_KM)).tolist()
    if len(ends) == 1:
        ends.insert(0, 0.0)
    if len(ends) != 2 or ends[0] > ends[1]:
        raise EpirefError(f"the depths {depth!r} are not [MIN:]MAX in km, such as 0:700")
    return ends[0], ends[1]
