"""Results for programs: strict JSON, and CSV with plain numbers."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

from epiref.report.document import one_line

# These keys of a finding hold nested data. They get no column in CSV, even when they are null.
_NESTED_OR_NULL = {"worst", "worst_relative", "counterexample", "unanswered", "ellipsoid_cost"}
_NESTED_OR_NULL |= {"fingerprint", "failures", "on_wgs84"}


def to_json(value: Any, indent: str = "", *, only_ascii: bool = False) -> str:
    """Write JSON with each innermost list or object on one line, so that diffs read row by row."""
    inner = indent + " "
    write = partial(to_json, indent=inner, only_ascii=only_ascii)
    if isinstance(value, dict) and any(map(_is_nested, value.values())):
        lines = (f"{inner}{json.dumps(key)}: {write(x)}" for key, x in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{indent}}}"
    if isinstance(value, list | tuple) and any(map(_is_nested, value)):
        return "[\n" + ",\n".join(inner + write(x) for x in value) + f"\n{indent}]"
    return json.dumps(value, ensure_ascii=only_ascii, allow_nan=False)


def _is_nested(value: Any) -> bool:
    return isinstance(value, dict | list | tuple)


def _csv_cell(value: Any) -> Any:
    """Prepare a CSV cell. Text that a spreadsheet would run as a formula gets an apostrophe."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, str):
        text = one_line(value)
        return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
    return value


def csv_lines(rows: Iterable[Sequence[Any]]) -> str:
    out = io.StringIO()
    csv.writer(out, lineterminator="\n").writerows(map(_csv_cell, row) for row in rows)
    return out.getvalue()


def flat_columns(rows: Sequence[Mapping[str, Any]]) -> list[str]:
    """List the keys whose values are not nested, in the order in which they are met."""
    return list({key: None for row in rows for key in row if not _is_nested(row[key])})


def to_csv(rows: Iterable[Mapping[str, Any]]) -> str:
    """Write CSV with a row for each mapping, and a column for each value that is not nested."""
    rows = list(rows)
    columns = flat_columns(rows)
    return csv_lines([columns, *([row.get(column) for column in columns] for row in rows)])


def finding_rows(findings: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Flatten findings for CSV, giving columns to the worst pair, percentiles and quantities."""
    worst_keys = ("error_km", "lat1", "lon1", "lat2", "lon2", "distance_km", "event", "station")
    rows = []
    for finding in findings:
        row = {key: value for key, value in finding.items() if key not in _NESTED_OR_NULL}
        row["cause_kinds"] = _cause_kinds(finding)
        worst = finding["worst"] or {}
        row |= {f"worst_{key}": worst.get(key) for key in worst_keys}
        row |= {f"{key}_km": value for key, value in finding["percentiles_km"].items()}
        for result in finding["quantities"]:
            name, unit = result["quantity"].replace("-", "_"), result["unit"]
            row |= {
                f"{name}_verdict": result["verdict"],
                f"{name}_bound_{unit}": result["bound"],
                f"{name}_worst_error_{unit}": (result["worst"] or {}).get("error"),
                f"{name}_rms_{unit}": result["rms"],
                f"{name}_no_answer": result["no_answer"],
                f"{name}_cause_kinds": _cause_kinds(result),
            }
        for key in ("max_km", "max_deg"):
            row[f"on_wgs84_{key}"] = (finding["on_wgs84"] or {}).get(key)
        rows.append(row)
    return rows


def _cause_kinds(result: Mapping[str, Any]) -> str:
    """List the kinds of a result's causes, the largest first."""
    return " ".join(cause["kind"] for cause in result["causes"])


def csv_tables(report: Mapping[str, Any]) -> dict[str, str]:
    """Write each table of a report that has rows as CSV. The keys are the stems of file names."""
    findings = [*report["findings"], *report["survey"]]
    parts = [{**finding, **finding["where"]} for finding in findings]
    tables = {"findings": finding_rows(findings)}
    for key in ("budget", "by_station", "by_distance", "by_latitude", "by_azimuth", "ranges"):
        tables[key.replace("_", "-")] = [
            {"method": f["method"], "claim": f["claim"], **row} for f in parts for row in f[key]
        ]
    tables |= {key: report[key] for key in ("comparison", "rounding", "cases")}
    return {name: to_csv(rows) for name, rows in tables.items() if rows}
