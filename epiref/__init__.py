"""How wrong an epicentral-distance formula is, where, and why.

The names in ``__all__``, and those of ``epiref.testing``, are the public interface. They load on
first use, because pytest imports this package in every run on a machine that has it.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from epiref._api.audit import audit
    from epiref._api.compare import compare
    from epiref._api.distance import distance
    from epiref._api.identify import identify
    from epiref._api.network import network
    from epiref._api.relocate import relocate
    from epiref.earth.domain import Domain
    from epiref.errors import EpirefError
    from epiref.evidence.results import Finding
    from epiref.plugins.method import Claim, Stage
    from epiref.plugins.registry import method

__version__ = "0.4.0"
__all__ = [
    "Claim",
    "Domain",
    "EpirefError",
    "Finding",
    "Stage",
    "audit",
    "compare",
    "distance",
    "identify",
    "method",
    "network",
    "relocate",
]

_HOMES = {
    "Claim": "plugins.method",
    "Domain": "earth.domain",
    "EpirefError": "errors",
    "Finding": "evidence.results",
    "Stage": "plugins.method",
    "audit": "_api.audit",
    "compare": "_api.compare",
    "distance": "_api.distance",
    "identify": "_api.identify",
    "method": "plugins.registry",
    "network": "_api.network",
    "relocate": "_api.relocate",
}


def __getattr__(name: str) -> object:
    if name not in _HOMES:
        raise AttributeError(f"module 'epiref' has no attribute {name!r}")
    return getattr(import_module(f"epiref.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
