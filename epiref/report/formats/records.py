"""Results for programs: strict JSON, and CSV with plain numbers."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epiref.report.document import one_line

# A finding's keys that may be null, and so look plain, but never get a column in CSV.
_NESTED_OR_NULL = {"worst", "worst_relative", "counterexample", "unanswered", "ellipsoid_cost"}
_NESTED_OR_NULL |= {"fingerprint", "failures"}


def to_json(value: Any, indent: str = "") -> str:
    """JSON with each innermost list or object on one line, so that a diff reads row by row."""
    inner = indent + " "
    if isinstance(value, dict) and any(map(_is_nested, value.values())):
        lines = (f"{inner}{json.dumps(key)}: {to_json(x, inner)}" for key, x in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list | tuple) and any(map(_is_nested, value)):
        return "[\n" + ",\n".join(inner + to_json(x, inner) for x in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=False, allow_nan=False)


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list | tuple)


def cell(value: Any) -> Any:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = one_line(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return value


def csv_lines(rows: Iterable[Sequence[Any]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(cell, row) for row in rows)
    return out.getvalue()


def to_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """A row for each mapping, with a column for each of its plain values."""
    rows = list(rows)
    columns = list({key: None for row in rows for key in row if not _is_nested(row[key])})
    return csv_lines([columns, *([row.get(column) for column in columns] for row in rows)])


def finding_rows(findings: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Findings with the worst pair, the percentiles and each quantity spread into columns."""
    parts = ("error_km", "lat1", "lon1", "lat2", "lon2", "distance_km", "event", "station")
    return [
        {key: value for key, value in finding.items() if key not in _NESTED_OR_NULL}
        | {"cause_kinds": _kinds(finding)}
        | {f"worst_{key}": (finding["worst"] or {}).get(key) for key in parts}
        | {f"{key}_km": value for key, value in finding["percentiles_km"].items()}
        | {key: x for side in finding["quantities"] for key, x in _quantity_columns(side).items()}
        for finding in findings
    ]


def _quantity_columns(side: Mapping[str, Any]) -> dict[str, Any]:
    name, unit = side["quantity"].replace("-", "_"), side["unit"]
    return {
        f"{name}_verdict": side["verdict"],
        f"{name}_bound_{unit}": side["bound"],
        f"{name}_worst_error_{unit}": (side["worst"] or {}).get("error"),
        f"{name}_rms_{unit}": side["rms"],
        f"{name}_no_answer": side["no_answer"],
        f"{name}_cause_kinds": _kinds(side),
    }


def _kinds(found: Mapping[str, Any]) -> str:
    """Of its causes, the largest first."""
    return " ".join(cause["kind"] for cause in found["causes"])


def csv_tables(report: Mapping[str, Any]) -> dict[str, str]:
    """Each table of a report that has rows, by its file's name."""
    findings = [*report["findings"], *report["survey"]]
    parts = [{**finding, **finding["where"]} for finding in findings]
    tables = {"findings": finding_rows(findings)}
    for key in ("budget", "by_station", "by_distance", "by_latitude", "by_azimuth", "ranges"):
        tables[key.replace("_", "-")] = [
            {"method": f["method"], "claim": f["claim"], **row} for f in parts for row in f[key]
        ]
    tables |= {key: report[key] for key in ("comparison", "rounding", "cases")}
    return {name: to_csv(rows) for name, rows in tables.items() if rows}
