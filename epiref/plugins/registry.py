"""The registry of named methods. Built-in ones come by the same entry point as plugins."""

import os
import pkgutil
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from types import ModuleType
from typing import TYPE_CHECKING, Any, TypeVar

from epiref.earth.domain import GLOBE, Domain
from epiref.earth.ellipsoid import Ellipsoid, parse_ellipsoid
from epiref.earth.pairs import Floats
from epiref.errors import EpirefError, summarise, unknown
from epiref.plugins.calling_options import takes_calling_options
from epiref.plugins.method import Claim, Function, Method, Stage
from epiref.plugins.signature import Calling
from epiref.processes.child import Child, Lost, Marker

if TYPE_CHECKING:
    from importlib.metadata import EntryPoint

GROUP = "epiref.methods"
IMPORT_LIMIT_S = 30.0  # after this long, a plugin's import counts as a hang
_F = TypeVar("_F", bound=Function)


@dataclass
class _Registry:
    methods: dict[str, Method] = field(default_factory=dict)
    broken: dict[str, str] = field(default_factory=dict)
    waiting: "list[EntryPoint] | None" = None
    loading: bool = False
    in_trial: bool = False  # this process is a trial import, and must not start another


_REGISTRY = _Registry()


@takes_calling_options
def method(
    *,
    name: str,
    ellipsoid: str | Ellipsoid = "wgs84",
    domain: Domain = GLOBE,
    source: str = "",
    formula: str = "",
    notes: str = "",
    family: str = "",
    claims: Sequence[Claim] = (),
    stages: Sequence[Stage] = (),
    azimuth: Function | None = None,
    back_azimuth: Function | None = None,
    hypocentral: Function | None = None,
    working: Callable[..., Mapping[str, Floats]] | None = None,
    **calling: Any,
) -> Callable[[_F], _F]:
    """Register a function of ``(lat1, lon1, lat2, lon2)`` as a method. It is left as it is.

    Args:
        name: what commands call it.
        ellipsoid: the one that it is judged on.
        domain: where it is valid.
        source, formula, notes: text for reports.
        family: a name shared by methods that are one formula, for `epiref identify`.
        claims: the bounds that `epiref audit NAME` tests.
        stages: the steps of its error budget.
        azimuth, back_azimuth: functions of the same arguments, in degrees east of north.
        hypocentral: a function of the same arguments and then ``depth_km``, in km.
        working: a function that gives named intermediate values, for cases to check.
    """

    def decorate(function: _F) -> _F:
        if not name or ":" in name or name != name.strip():
            raise EpirefError(f"method name {name!r} must not be empty, padded or hold a colon")
        if any(stage.function is None for stage in stages[:-1]):
            raise EpirefError(f"{name}: only the last stage may leave out its function")
        described = Method(
            name=name,
            function=function,
            ellipsoid=parse_ellipsoid(ellipsoid),
            domain=domain,
            source=source,
            formula=formula,
            notes=notes,
            family=family,
            claims=tuple(claims),
            stages=tuple(stages),
            azimuth=azimuth,
            back_azimuth=back_azimuth,
            hypocentral=hypocentral,
            working=working,
            calling=Calling.given_by("decorator", calling),
        )
        if claims and described.calling.judged.is_direction:
            raise EpirefError(f"{name}: a claim bounds a length, and this method gives a direction")
        if described.calling.link or described.calling.build_flags:
            raise EpirefError(f"{name}: link and build_flags are for a compiled routine")
        register(described)
        return function

    return decorate


def register(new: Method) -> None:
    """Add a method. Running one definition again replaces it; any other clash is an error."""
    _load_built_in()
    full_name = _full_name(new.function)
    old = _REGISTRY.methods.get(new.name)
    if old and _full_name(old.function) != full_name:
        raise EpirefError(f"the method name {new.name!r} is taken by {_full_name(old.function)}")
    built_in = full_name.startswith(f"{GROUP}.")
    findable = built_in or _REGISTRY.loading  # a command knows only the entry points
    spec = (new.name,) if findable else ()
    _REGISTRY.methods[new.name] = replace(new, built_in=built_in, spec=spec)


def _full_name(function: Function) -> str:
    function = getattr(function, "func", function)  # a partial has no name of its own
    return f"{getattr(function, '__module__', '')}:{getattr(function, '__qualname__', '')}"


def _load_built_in() -> "list[EntryPoint]":
    """Load the built-in methods, so that no plugin can take their names. Return the plugins."""
    if _REGISTRY.waiting is None:
        from importlib.metadata import entry_points

        points = sorted(entry_points(group=GROUP), key=lambda point: point.name)
        _REGISTRY.waiting = [point for point in points if point.value != GROUP]
        for point in points:
            if point.value == GROUP:
                point.load()
    return _REGISTRY.waiting


def _load_plugins() -> None:
    waiting = _load_built_in()
    while waiting:
        point = waiting.pop(0)
        try:
            _REGISTRY.loading = True
            failure = None if _REGISTRY.in_trial else _trial_import(point)
            if not failure:
                _register_plugin(point.name, point.load())
        except (Exception, SystemExit) as error:
            failure = summarise(error)
        finally:
            _REGISTRY.loading = False
        if failure:
            _REGISTRY.broken[point.name] = f"{point.value} failed to load: {failure}"


def _trial_import(point: "EntryPoint") -> str | None:
    """Import a plugin in a child process, since it may hang or crash. Return any failure."""
    child = Child(_import_silently)
    try:
        child.send(f"{point.module}:{point.attr or ''}")
        failure: str | None = child.receive(IMPORT_LIMIT_S)
        return failure
    except Lost as lost:
        return f"its import {lost} within {IMPORT_LIMIT_S:g} s" if lost.hung else f"it {lost}"
    finally:
        child.stop()


def _import_silently(target: str, marker: Marker) -> str | None:
    _REGISTRY.in_trial = True
    for stream in (1, 2):
        os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
    try:
        pkgutil.resolve_name(target)
    except BaseException as error:
        return summarise(error)
    return None


def _register_plugin(name: str, target: object) -> None:
    if isinstance(target, ModuleType):
        return  # importing it ran its decorators
    if not callable(target):
        raise EpirefError("it is neither a function nor a module")
    if not describing(target):
        register(Method(name=name, function=target))


def describing(function: object) -> Method | None:
    """Find the method that a function was registered as, if any."""
    return next((m for m in _REGISTRY.methods.values() if m.function is function), None)


def built_in() -> list[Method]:
    _load_built_in()
    own = [m for m in _REGISTRY.methods.values() if m.built_in]
    return sorted(own, key=lambda m: _full_name(m.function).partition(":")[0])


def every() -> list[Method]:
    """The built-in methods, and then those of every plugin."""
    _load_plugins()
    return built_in() + [m for m in _REGISTRY.methods.values() if not m.built_in]


def broken() -> dict[str, str]:
    """The reason, for each plugin that was tried and did not load."""
    return dict(_REGISTRY.broken)


def named(name: str) -> Method:
    _load_built_in()
    if name not in _REGISTRY.methods:
        _load_plugins()
    if name in _REGISTRY.methods:
        return _REGISTRY.methods[name]
    if name in _REGISTRY.broken:
        raise EpirefError(f"plugin {name}: {_REGISTRY.broken[name]}")
    raise unknown("method", name, [m.name for m in every()])
