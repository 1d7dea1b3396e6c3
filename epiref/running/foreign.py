"""Finding the methods that a user names: registered names, functions, routines and programs."""

import os
import re
import sys
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from importlib.util import find_spec
from pathlib import Path

from epiref.compiled.compilers import is_shared_library, language_of
from epiref.errors import EpirefError
from epiref.plugins import registry
from epiref.plugins.calling_options import parse_flags
from epiref.plugins.keywords import with_keywords
from epiref.plugins.method import Function, Method, Target
from epiref.plugins.signature import Calling
from epiref.processes.command_lines import portable_path, slashes_in_command
from epiref.running.choosing import only_routine
from epiref.running.host import Host
from epiref.running.own_names import with_argument_names
from epiref.running.program import from_program
from epiref.running.routine import Routine, from_routine
from epiref.running.scripts.languages import script_language
from epiref.running.scripts.script import from_script


def resolve_all(
    targets: Iterable[Target],
    calling: Calling,
    command: str | None = None,
    settled: Mapping[str, Calling] | None = None,
) -> list[Method]:
    """Find each target's method, and then the command's. An option that none uses is refused.

    A baseline passes `settled`: the calling of each target for which it found any option. Then
    nothing is taken from the code's names or its answers.
    """
    distinct: list[Target] = []
    for target in targets:
        target = with_routine_name(target, calling)
        if not isinstance(target, str) or target not in distinct:
            distinct.append(target)
    is_settled, found = settled is not None, settled or {}
    methods = [
        _resolve_with_own_flags(target, found.get(str(target), calling), is_settled)
        for target in distinct
    ]
    if (calling.arg or calling.setup) and all(method.built_in for method in methods):
        flag = "--arg" if calling.arg else "--setup"
        raise EpirefError(f"{flag} is for a function or a routine of your own")
    has_routine = any(isinstance(method.function, Routine) for method in methods)
    if (calling.link or calling.build_flags) and not has_routine:
        raise EpirefError("--link and --build-flags are for a routine in Fortran, C or C++")
    if command is not None:
        command = portable_command(command)
        program = from_program(command, found.get(command, calling))
        methods.append(replace(program, calling_is_settled=is_settled))
    return methods


def resolve(target: Target, calling: Calling) -> Method:
    """Find the method for a function, a name, ``module:function`` or ``FILE:ROUTINE``."""
    return resolve_all([target], calling)[0]


def with_routine_name(target: Target, calling: Calling) -> Target:
    """Complete the name of a file alone as FILE:ROUTINE, and write its paths with `/`."""
    if not isinstance(target, str):
        return target
    if sys.platform == "win32":
        target = slashes_in_target(target)
    name, flags = split_own_flags(target)
    if name.endswith(".py") or _file_and_routine(name) == (name, ""):
        routine = only_routine(name, calling.overridden_by(_own_calling(flags)))
        return f"{name}:{routine} {flags}".rstrip()
    return target


def slashes_in_target(target: str) -> str:
    """Put `/` for each backslash in the paths of a target that was typed on Windows."""
    name, _ = split_own_flags(target)
    return name.replace("\\", "/") + slashes_in_command(target.removeprefix(name))


def portable_command(command: str) -> str:
    """Write the paths in a --command with `/`."""
    return slashes_in_command(command) if sys.platform == "win32" else command


def split_own_flags(target: str) -> tuple[str, str]:
    """Split a target such as ``delaz.f --unit m`` into the method's name and its own flags."""
    name, *flags = re.split(r"\s+(?=--[a-z])", target, maxsplit=1)
    return name, "".join(flags).strip()


def linked_files(target: str) -> tuple[str, ...]:
    """The files that a target names with a --link of its own."""
    return _own_calling(split_own_flags(target)[1]).link


def file_of(target: str) -> str | None:
    """The file that a method's name points to, if any."""
    target, _ = split_own_flags(target)
    if routine := _file_and_routine(target):
        return routine[0]
    return target.rpartition(":")[0] if ".py:" in target else None


def _own_calling(flags: str) -> Calling:
    return Calling.given_by("flag", parse_flags(flags))


def _resolve_with_own_flags(target: Target, calling: Calling, is_settled: bool) -> Method:
    """Find a target's method. Its own flags overrule those that all the targets share."""
    name, flags = split_own_flags(target) if isinstance(target, str) else (target, "")
    if not flags:
        return _resolve_one(target, calling, is_settled)
    method = _resolve_one(name, calling.overridden_by(_own_calling(flags)), is_settled)
    if method.built_in:
        raise EpirefError(f"{name} is built in, and takes no flags such as {flags}")
    return replace(method, own_flags=flags)


def _resolve_one(target: Target, calling: Calling, is_settled: bool) -> Method:
    without_build = calling.without("link", "build_flags")  # which are for another of the targets
    if isinstance(target, str) and (routine := _file_and_routine(target)):
        file, name = routine
        if script_language(file):
            method = from_script(target, file, name, without_build)
        else:
            method = from_routine(target, file, name, calling)
        return with_argument_names(
            replace(method, function_name=name, calling_is_settled=is_settled)
        )
    if isinstance(target, str) and ":" in os.path.splitdrive(target)[1]:
        load = partial(_load_in_host, target, Path.cwd(), without_build, is_settled)
        method = Host(target, load).method()
        if method.built_in:
            return registry.named(method.name).judging(calling.judged)
        return replace(method, spec=(target,))
    if isinstance(target, str):
        method = registry.named(target)
        method = replace(method, spec=method.spec or command_line_name(method.function))
    elif callable(target):
        name = getattr(target, "__name__", "function")
        method = registry.describing(target) or Method(name=name, function=target)
        if not method.built_in:
            method = replace(method, spec=command_line_name(target))
    else:
        raise EpirefError(f"{target!r} is not a function")
    method = replace(method, function_name=getattr(method.function, "__name__", ""))
    return _with_calling(method, without_build, is_settled)


def _file_and_routine(target: str) -> tuple[str, str] | None:
    """Split the name of code in another language. With no such file, `geo.c` may be a module."""
    named = re.fullmatch(r"(.+?\.[\w+]+):([^/\\]*)", target)  # as in geo.cpp:geo::range
    file, name = named.groups() if named else (target, "")
    if not (language_of(Path(file)) or is_shared_library(Path(file)) or script_language(file)):
        return None
    package = file.partition(".")[0]
    is_module = package.isidentifier() and (Path(package).is_dir() or find_spec(package))
    return None if is_module and not Path(file).is_file() else (file, name)


def _load_in_host(target: str, folder: Path, calling: Calling, is_settled: bool) -> Method:
    from epiref.plugins.loading import load

    return _with_calling(load(target, folder), calling, is_settled)


def _with_calling(method: Method, calling: Calling, is_settled: bool) -> Method:
    """Apply the user's options, and then the names of a Python function's arguments.

    A built-in method heeds only the choice of quantity.
    """
    if method.built_in:
        return method.judging(calling.judged)
    calling = method.calling.overridden_by(calling)
    method = with_argument_names(replace(method, calling=calling, calling_is_settled=is_settled))
    return replace(method, function=with_keywords(method.function, method.name, method.calling))


def command_line_name(function: Function) -> tuple[str, ...]:
    """The words by which a command can name a function; empty if it cannot."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    name = getattr(function, "__qualname__", "")
    if module is None or getattr(module, name, None) is not function:
        return ()
    file = Path(getattr(module, "__file__", None) or "")
    if file.is_file() and "site-packages" not in file.parts:
        if file.is_relative_to(Path.cwd()):
            file = file.relative_to(Path.cwd())
        return (f"{portable_path(file)}:{name}",)
    return () if module.__name__ == "__main__" else (f"{module.__name__}:{name}",)
