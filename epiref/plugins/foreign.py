"""Methods from what a user names: a registered name, a function or a file."""

import importlib
import importlib.util
import sys
from dataclasses import replace
from functools import reduce
from hashlib import sha256
from pathlib import Path
from types import ModuleType

from epiref.errors import EpirefError, summarise
from epiref.plugins import registry
from epiref.plugins.method import Calling, Function, Method


def resolve(target: str | Function, calling: Calling) -> Method:
    """The method for a name, ``package.module:function``, ``file.py:function`` or a function."""
    if isinstance(target, str) and ":" not in target:
        if target.endswith(".py"):
            raise EpirefError(f"name the function too, as in {target}:function")
        return _called(registry.named(target), calling)
    function = _load(target) if isinstance(target, str) else target
    if not callable(function):
        raise EpirefError(f"{target!r} is not a function")
    name = target if isinstance(target, str) else getattr(function, "__name__", "function")
    spec = (target,) if isinstance(target, str) else _spec_of(function)
    if described := registry.describing(function):
        return _called(described if described.built_in else replace(described, spec=spec), calling)
    return Method(name=name, function=function, calling=calling, spec=spec)


def _called(method: Method, calling: Calling) -> Method:
    """A registered method with the caller's options. Built-in ones need none."""
    if method.built_in:
        return method
    changes = {key: value for key, value in vars(calling).items() if value != getattr(Calling, key)}
    return replace(method, calling=replace(method.calling, **changes))


def _load(target: str) -> object:
    place, _, path = target.rpartition(":")
    is_file = place.endswith(".py") or "/" in place or "\\" in place
    if is_file and not Path(place).is_file():
        raise EpirefError(f"{target}: there is no file {place}")
    try:
        module = _from_file(Path(place).resolve()) if is_file else _from_module(place)
    except (Exception, SystemExit) as error:
        raise EpirefError(f"cannot import {place}: {summarise(error)}") from None
    try:
        return reduce(getattr, path.split("."), module)
    except AttributeError:
        raise EpirefError(f"{place} has no function {path!r}") from None


def _from_module(name: str) -> ModuleType:
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))
    return importlib.import_module(name)


def _from_file(path: Path) -> ModuleType:
    """A file as a module. Its neighbours can be imported, and so can its package's."""
    import cloudpickle

    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file():
        root, parts = root.parent, [root.name, *parts]
    for folder in (root, path.parent):
        if str(folder) not in sys.path:
            sys.path.append(str(folder))
    # The name keeps two files of one name apart, and off any installed module of that name.
    name = ".".join([*parts[:-1], f"{path.stem}_{sha256(bytes(path)).hexdigest()[:8]}"])
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise ImportError("it is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    # From the source: cached bytecode can miss an edit made within the same second.
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    cloudpickle.register_pickle_by_value(module)  # no other process can import it by that name
    return module


def _spec_of(function: Function) -> tuple[str, ...]:
    """How a command line would name a function, if it can."""
    module = sys.modules.get(getattr(function, "__module__", ""))
    name = getattr(function, "__qualname__", "")
    if module is None or getattr(module, name, None) is not function:
        return ()
    file = Path(getattr(module, "__file__", None) or "")
    if file.is_file() and "site-packages" not in file.parts:
        return (
            f"{file.relative_to(Path.cwd()) if file.is_relative_to(Path.cwd()) else file}:{name}",
        )
    return () if module.__name__ == "__main__" else (f"{module.__name__}:{name}",)
