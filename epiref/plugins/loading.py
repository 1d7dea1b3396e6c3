"""Importing the function that a user names. Only a host does so, since it changes the process."""

import ast
import importlib
import importlib.util
import sys
import sysconfig
from dataclasses import replace
from hashlib import sha256
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

from epiref.errors import EpirefError, summarise
from epiref.plugins import registry
from epiref.plugins.method import Method


def load(target: str, folder: Path) -> Method:
    """Import ``package.module:function`` or ``file.py:function``, relative to a folder."""
    place, _, path = target.rpartition(":")
    module = _import_module(place, folder, target)
    try:
        function = _look_up(module, ast.parse(path, mode="eval").body)
    except (AttributeError, SyntaxError):
        raise EpirefError(f"{place} has no function {path!r}") from None
    except Exception as error:
        raise EpirefError(f"cannot make {path}: {summarise(error)}") from None
    if not callable(function):
        raise EpirefError(f"{target!r} is not a function")
    method = registry.describing(function) or Method(name=target, function=function)
    return replace(method, function_name=path)


def _import_module(place: str, folder: Path, target: str) -> ModuleType:
    is_file = place.endswith(".py") or "/" in place or "\\" in place
    if is_file and not (folder / place).is_file():
        raise EpirefError(f"{target}: there is no file {place}")
    sys.dont_write_bytecode = True  # cached bytecode can miss an edit made within the same second
    try:
        if is_file:
            return _import_file((folder / place).resolve())
        sys.path.append(str(folder))
        return importlib.import_module(place)
    except BaseException as error:
        raise EpirefError(f"cannot import {place}: {summarise(error)}") from None


def _look_up(module: ModuleType, node: ast.expr) -> Any:
    """Evaluate a dotted name, in which a class may take plain values: `Geod(ellps='WGS84').inv`."""
    match node:
        case ast.Name(name):
            return getattr(module, name)
        case ast.Attribute(owner, name):
            return getattr(_look_up(module, owner), name)
        case ast.Call(maker, arguments, keywords):
            named = {str(keyword.arg): ast.literal_eval(keyword.value) for keyword in keywords}
            return _look_up(module, maker)(*map(ast.literal_eval, arguments), **named)
    raise SyntaxError


def _import_file(path: Path) -> ModuleType:
    """Import a file as a module, so that it can import its neighbours and its own package."""
    root, parts = path.parent, [path.stem]
    while (root / "__init__.py").is_file():
        root, parts = root.parent, [root.name, *parts]
    _put_first_on_path([str(root)])
    sys.path.append(str(path.parent))
    # The hash keeps the file from being taken for an installed module of the same name.
    name = ".".join([*parts[:-1], f"{path.stem}_{sha256(bytes(path)).hexdigest()[:8]}"])
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None:
        raise ImportError("it is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _put_first_on_path(folders: list[str]) -> None:
    """Let the folders' modules win over any others of the same names, except Python's own."""
    sys.path[:0] = [sysconfig.get_path("stdlib"), *folders]
    importlib.invalidate_caches()
    top_level_names = {name.partition(".")[0] for name in sys.modules}
    for top in top_level_names - {"epiref", "__main__", *sys.stdlib_module_names}:
        near = PathFinder.find_spec(top, folders)
        if near and near.origin and near.origin != getattr(sys.modules.get(top), "__file__", None):
            for name in [name for name in sys.modules if name.partition(".")[0] == top]:
                del sys.modules[name]
