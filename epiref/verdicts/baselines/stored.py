"""Reading a saved report."""

import json
from pathlib import Path
from typing import Any

from jsonschema import Draft202012Validator
from jsonschema.exceptions import best_match

from epiref.errors import EpirefError, summarise
from epiref.plugins.quantities import FINAL_AZIMUTH, QUANTITIES
from epiref.search.effort import PANEL_VERSION
from epiref.verdicts.baselines.drift import Json, findings_by_label
from epiref.verdicts.baselines.migrations import migrate
from epiref.verdicts.baselines.sums import read_fingerprints
from epiref.verdicts.report_data import SCHEMA, schema_text


def read_baseline(path: Path) -> Json:
    """Read a saved report, and bring it to today's form. A damaged one is refused."""
    stored = _read_json(path)
    _refuse_if_no_report(path, stored)
    _refuse_if_inconsistent(path, stored)
    migrate(stored)
    if stored["request"]["revision"] > PANEL_VERSION:
        raise EpirefError(f"{path} was made by a later release of epiref; upgrade to check it")
    for label, finding in findings_by_label(stored).items():
        try:
            read_fingerprints(finding)
        except ValueError as error:
            raise EpirefError(f"{path} is damaged: in a fingerprint of {label}, {error}") from None
    report: Json = stored
    return report


def _read_json(path: Path) -> Any:
    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    try:
        return json.loads(path.read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise EpirefError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, RecursionError) as error:
        raise EpirefError(f"{path} is not a JSON report: {summarise(error)}") from None


def _refuse_if_no_report(path: Path, stored: Any) -> None:
    if isinstance(stored, dict) and stored.get("schema", SCHEMA) != SCHEMA:
        raise EpirefError(f"{path} has schema {stored['schema']!r}; this release reads {SCHEMA}")
    if fault := best_match(Draft202012Validator(json.loads(schema_text())).iter_errors(stored)):
        raise EpirefError(
            f"{path} is not an epiref report of `audit`, `network` or `compare`, which are the "
            f"ones that can be checked: {fault.json_path}: {fault.message[-160:]}"
        )


def _refuse_if_inconsistent(path: Path, stored: Json) -> None:
    """Refuse the damage that the schema lets through."""
    for finding in (*stored["findings"], *stored["survey"]):
        for part in (finding, *finding["quantities"]):
            if "quantity" in part and part["quantity"] not in QUANTITIES:
                raise EpirefError(f"{path} is damaged: there is no quantity {part['quantity']!r}")
        if finding.get("quantity") == FINAL_AZIMUTH.name and not finding["quantities"]:
            raise EpirefError(f"{path} is damaged: {finding['method']} has lost its `quantities`")
