"""Reading a saved report."""

import json
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from epiref.errors import EpirefError, summarise
from epiref.search.effort import PANEL_VERSION
from epiref.verdicts.baselines.drift import Json, findings_by_label
from epiref.verdicts.baselines.migrations import migrate
from epiref.verdicts.baselines.panel import is_whole
from epiref.verdicts.report_data import SCHEMA, schema_text


def read_baseline(path: Path) -> Json:
    """Read a saved report, and bring it to today's form. A damaged one is refused."""
    stored = _read_json(path)
    _refuse_if_no_report(path, stored)
    migrate(stored)
    if stored["request"]["revision"] > PANEL_VERSION:
        raise EpirefError(f"{path} was made by a later release of epiref; upgrade to check it")
    for label, finding in findings_by_label(stored).items():
        if not all(map(is_whole, finding.get("fingerprints", ()))):
            raise EpirefError(f"{path} is damaged: the fingerprint of {label} is not whole")
    report: Json = stored
    return report


def _read_json(path: Path) -> Any:
    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    try:
        return json.loads(path.read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise EpirefError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise EpirefError(f"{path} is not a JSON report: {summarise(error)}") from None


def _refuse_if_no_report(path: Path, stored: Any) -> None:
    if isinstance(stored, dict) and stored.get("schema", SCHEMA) != SCHEMA:
        raise EpirefError(f"{path} has schema {stored['schema']!r}; this release reads {SCHEMA}")
    if fault := best_match(Draft202012Validator(json.loads(schema_text())).iter_errors(stored)):
        raise EpirefError(
            f"{path} is not an epiref report of `audit` or `network`, which are the ones that can "
            f"be checked: {fault.json_path}: {fault.message[-160:]}"
        )
