"""Methods from what a user names: a registered name, a function or a file."""

import sys
from dataclasses import replace
from functools import partial
from pathlib import Path

from epiref.errors import EpirefError
from epiref.plugins import registry
from epiref.plugins.method import Function, Method
from epiref.plugins.signature import Calling
from epiref.running.host import Host


def resolve(target: str | Function, calling: Calling) -> Method:
    """The method for a name, ``package.module:function``, ``file.py:function`` or a function."""
    if isinstance(target, str):
        method = _named(target)
    elif callable(target):
        name = getattr(target, "__name__", "function")
        method = registry.describing(target) or Method(name=name, function=target)
        method = method if method.built_in else replace(method, spec=_spec_of(target))
    else:
        raise EpirefError(f"{target!r} is not a function")
    if method.built_in:  # it needs no options but which of its quantities is the subject
        return method.judging(calling.judged)
    return replace(method, calling=replace(method.calling, **calling.changes()))


def _named(target: str) -> Method:
    if target.endswith(".py"):
        raise EpirefError(f"name the function too, as in {target}:function")
    if ":" not in target:
        method = registry.named(target)
        return replace(method, spec=method.spec or _spec_of(method.function))
    from epiref.plugins.loading import load

    method = Host(target, partial(load, target, Path.cwd())).method()
    return registry.named(method.name) if method.built_in else replace(method, spec=(target,))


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
