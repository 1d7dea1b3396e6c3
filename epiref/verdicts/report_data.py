"""A report: all that an audit found, as the JSON holds it."""

from dataclasses import dataclass
from importlib.metadata import version
from importlib.resources import files
from platform import python_version

from epiref.evidence.ranges import InRange
from epiref.evidence.results import Failure, Finding
from epiref.papers.arccosine import ArccosineLoss
from epiref.papers.cases import CaseResult, CaseSummary
from epiref.verdicts.datum_cost import DatumBudget
from epiref.verdicts.entries import MethodEntry
from epiref.verdicts.request import Request

SCHEMA = 1
_LIBRARIES = ("numpy", "pyproj", "geographiclib", "hypothesis", "mpmath")


@dataclass(frozen=True)
class Provenance:
    """The versions and the seed with which a report was made."""

    epiref: str
    seed: int
    versions: dict[str, str]

    @classmethod
    def now(cls, seed: int) -> "Provenance":
        versions = {"python": python_version()} | {name: version(name) for name in _LIBRARIES}
        return cls(version("epiref"), seed, versions)


@dataclass(frozen=True, kw_only=True)
class Report:
    """All that one run found. docs/reports.md describes each field."""

    schema: int = SCHEMA
    provenance: Provenance
    request: Request
    passed: bool
    methods: tuple[MethodEntry, ...]
    findings: tuple[Finding, ...]
    survey: tuple[Finding, ...] = ()
    comparison: tuple[InRange, ...] = ()
    rounding: tuple[ArccosineLoss, ...] = ()
    datum: DatumBudget | None = None
    cases: tuple[CaseResult, ...] = ()
    failures: tuple[Failure, ...] = ()
    case_summaries: tuple[CaseSummary, ...] = ()


def schema_text() -> str:
    return files("epiref").joinpath("report.schema.json").read_text(encoding="utf-8")
