"""Methods from what a user names: a registered name, a function, or a routine in a file."""

import re
import sys
from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from epiref.compiled.compilers import is_shared_library, language_of
from epiref.errors import EpirefError
from epiref.plugins import registry
from epiref.plugins.keywords import with_keywords
from epiref.plugins.method import Function, Method
from epiref.plugins.signature import Calling
from epiref.running.host import Host
from epiref.running.routine import Routine, from_routine


def resolve_all(targets: Iterable[str | Function], calling: Calling) -> list[Method]:
    """The methods. An option that none of them would heed is refused, and not ignored."""
    methods = [_resolved(target, calling) for target in targets]
    if calling.arg and all(method.built_in for method in methods):
        raise EpirefError("--arg is for a function or a routine of your own")
    has_routine = any(isinstance(method.function, Routine) for method in methods)
    if (calling.link or calling.build_flags) and not has_routine:
        raise EpirefError("--link and --build-flags are for a routine in Fortran, C or C++")
    return methods


def resolve(target: str | Function, calling: Calling) -> Method:
    """The method for a function, a name, ``module:function`` or ``FILE:ROUTINE``."""
    return resolve_all([target], calling)[0]


def file_of(target: str) -> str | None:
    """The file that a method's name points to, if any."""
    if routine := _file_and_routine(target):
        return routine[0]
    return target.rpartition(":")[0] if ".py:" in target else None


def _resolved(target: str | Function, calling: Calling) -> Method:
    if isinstance(target, str) and (routine := _file_and_routine(target)):
        return from_routine(target, *routine, calling)
    calling = replace(calling, link=(), build_flags="")
    if isinstance(target, str):
        method = _named(target, calling)
    elif callable(target):
        name = getattr(target, "__name__", "function")
        method = registry.describing(target) or Method(name=name, function=target)
        method = method if method.built_in else replace(method, spec=_spec_of(target))
        method = _given_keywords(method, calling)
    else:
        raise EpirefError(f"{target!r} is not a function")
    if method.built_in:  # it needs no options but which of its quantities is the subject
        return method.judging(calling.judged)
    return replace(method, calling=replace(method.calling, **calling.changes()))


def _file_and_routine(target: str) -> tuple[str, str] | None:
    """If it names compiled code. Where there is no such file, `geo.c` may be a Python module."""
    named = re.fullmatch(r"(.+?\.[\w+]+):([^/\\]*)", target)  # as in geo.cpp:geo::range
    file, name = named.groups() if named else (target, "")
    if not (language_of(Path(file)) or is_shared_library(Path(file))):
        return None
    package = file.partition(".")[0]
    is_module = package.isidentifier() and (Path(package).is_dir() or find_spec(package))
    return None if is_module and not Path(file).is_file() else (file, name)


def _named(target: str, calling: Calling) -> Method:
    if target.endswith(".py"):
        raise EpirefError(f"name the function too, as in {target}:function")
    if ":" not in target:
        method = registry.named(target)
        method = replace(method, spec=method.spec or _spec_of(method.function))
        return _given_keywords(method, calling)
    method = Host(target, partial(_load, target, Path.cwd(), calling)).method()
    return registry.named(method.name) if method.built_in else replace(method, spec=(target,))


def _load(target: str, folder: Path, calling: Calling) -> Method:
    from epiref.plugins.loading import load

    return _given_keywords(load(target, folder), calling)


def _given_keywords(method: Method, calling: Calling) -> Method:
    if method.built_in:
        return method
    calling = replace(method.calling, **calling.changes())
    return replace(method, function=with_keywords(method.function, method.name, calling))


def _spec_of(function: Function) -> tuple[str, ...]:
    """How a command line would name a function, if it can."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    name = getattr(function, "__qualname__", "")
    if module is None or getattr(module, name, None) is not function:
        return ()
    file = Path(getattr(module, "__file__", None) or "")
    if file.is_file() and "site-packages" not in file.parts:
        if file.is_relative_to(Path.cwd()):
            file = file.relative_to(Path.cwd())
        return (f"{file}:{name}",)
    return () if module.__name__ == "__main__" else (f"{module.__name__}:{name}",)
