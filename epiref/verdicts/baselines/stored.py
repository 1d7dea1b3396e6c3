"""Reading a saved report."""

import json
from pathlib import Path

from epiref.errors import EpirefError, summarise
from epiref.verdicts.baselines.judge import Json
from epiref.verdicts.report_data import SCHEMA, schema_text
from epiref.verdicts.request import Request


def read_baseline(path: Path) -> tuple[Json, Request]:
    from jsonschema import Draft202012Validator
    from jsonschema.exceptions import best_match

    def refuse(constant: str) -> None:
        raise ValueError(f"{constant} is not JSON")

    try:
        stored = json.loads(path.read_bytes(), parse_constant=refuse)
    except OSError as error:
        raise EpirefError(f"cannot read {path}: {error.strerror}") from None
    except ValueError as error:
        raise EpirefError(f"{path} is not a JSON report: {summarise(error)}") from None
    if isinstance(stored, dict) and stored.get("schema", SCHEMA) != SCHEMA:
        raise EpirefError(f"{path} has schema {stored['schema']!r}; this release reads {SCHEMA}")
    if fault := best_match(Draft202012Validator(json.loads(schema_text())).iter_errors(stored)):
        raise EpirefError(
            f"{path} is not an epiref report of `audit` or `network`, which are the ones that can "
            f"be checked: {fault.json_path}: {fault.message[-160:]}"
        )
    return stored, Request.from_json(stored["request"])
