"""Finding the methods that a user names: registered names, functions, routines and programs."""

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
from epiref.plugins.method import Function, Method, Target
from epiref.plugins.signature import Calling
from epiref.running.host import Host
from epiref.running.program import from_program
from epiref.running.routine import Routine, from_routine
from epiref.running.scripts.languages import script_language
from epiref.running.scripts.script import from_script


def resolve_all(
    targets: Iterable[Target], calling: Calling, command: str | None = None
) -> list[Method]:
    """Find each target's method, and then the command's. An option that none uses is refused."""
    distinct: list[Target] = []
    for target in targets:
        if not isinstance(target, str) or target not in distinct:
            distinct.append(target)
    methods = [_resolve_one(target, calling) for target in distinct]
    if calling.arg and all(method.built_in for method in methods):
        raise EpirefError("--arg is for a function or a routine of your own")
    has_routine = any(isinstance(method.function, Routine) for method in methods)
    if (calling.link or calling.build_flags) and not has_routine:
        raise EpirefError("--link and --build-flags are for a routine in Fortran, C or C++")
    if command is not None:
        methods.append(from_program(command, calling))
    return methods


def resolve(target: Target, calling: Calling) -> Method:
    """Find the method for a function, a name, ``module:function`` or ``FILE:ROUTINE``."""
    return resolve_all([target], calling)[0]


def file_of(target: str) -> str | None:
    """The file that a method's name points to, if any."""
    if routine := _file_and_routine(target):
        return routine[0]
    return target.rpartition(":")[0] if ".py:" in target else None


def _resolve_one(target: Target, calling: Calling) -> Method:
    if isinstance(target, str) and (routine := _file_and_routine(target)):
        if script_language(routine[0]):
            return from_script(target, *routine, calling.without("link", "build_flags"))
        return from_routine(target, *routine, calling)
    calling = calling.without("link", "build_flags")  # they are for another of the targets
    if callable(target):
        name = getattr(target, "__name__", "function")
        method = registry.describing(target) or Method(name=name, function=target)
        if not method.built_in:
            method = replace(method, spec=_command_line_name(target))
        return _with_calling(method, calling)
    if not isinstance(target, str):
        raise EpirefError(f"{target!r} is not a function")
    if target.endswith(".py"):
        raise EpirefError(f"name the function too, as in {target}:function")
    if ":" not in target:
        method = registry.named(target)
        method = replace(method, spec=method.spec or _command_line_name(method.function))
        return _with_calling(method, calling)
    method = Host(target, partial(_load_in_host, target, Path.cwd(), calling)).method()
    if method.built_in:
        return _with_calling(registry.named(method.name), calling)
    return replace(method, spec=(target,))


def _file_and_routine(target: str) -> tuple[str, str] | None:
    """Split the name of code in another language. With no such file, `geo.c` may be a module."""
    named = re.fullmatch(r"(.+?\.[\w+]+):([^/\\]*)", target)  # as in geo.cpp:geo::range
    file, name = named.groups() if named else (target, "")
    if not (language_of(Path(file)) or is_shared_library(Path(file)) or script_language(file)):
        return None
    package = file.partition(".")[0]
    is_module = package.isidentifier() and (Path(package).is_dir() or find_spec(package))
    return None if is_module and not Path(file).is_file() else (file, name)


def _load_in_host(target: str, folder: Path, calling: Calling) -> Method:
    from epiref.plugins.loading import load

    return _with_calling(load(target, folder), calling)


def _with_calling(method: Method, calling: Calling) -> Method:
    """Apply the user's options. A built-in method heeds only the choice of quantity."""
    if method.built_in:
        return method.judging(calling.judged)
    calling = method.calling.overridden_by(calling)
    function = with_keywords(method.function, method.name, calling)
    return replace(method, function=function, calling=calling)


def _command_line_name(function: Function) -> tuple[str, ...]:
    """The words by which a command can name a function; empty if it cannot."""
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
