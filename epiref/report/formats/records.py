"""Results for programs: strict JSON, and CSV with plain numbers."""

import csv
import io
import json
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from epiref.report.document import one_line


def to_json(value: Any, indent: str = "") -> str:
    """JSON with each innermost list or object on one line, so that a diff reads row by row."""
    items = value.values() if isinstance(value, dict) else value
    nested = isinstance(value, dict | list | tuple) and any(
        isinstance(item, dict | list | tuple) for item in items
    )
    if not nested:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    keys = (
        [f"{json.dumps(key)}: " for key in value] if isinstance(value, dict) else [""] * len(value)
    )
    inner = indent + " "
    lines = ",\n".join(
        inner + key + to_json(item, inner) for key, item in zip(keys, items, strict=True)
    )
    opening, closing = "{}" if isinstance(value, dict) else "[]"
    return f"{opening}\n{lines}\n{indent}{closing}"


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
    plain = (k for row in rows for k, v in row.items() if not isinstance(v, dict | list | tuple))
    columns = list(dict.fromkeys(plain))
    return csv_lines([columns, *([row.get(column) for column in columns] for row in rows)])


def finding_rows(findings: Iterable[Mapping[str, Any]]) -> list[dict[str, Any]]:
    """Findings with the worst pair, the percentiles and each quantity spread into columns."""
    parts = ("error_km", "lat1", "lon1", "lat2", "lon2", "distance_km", "event", "station")
    nested = ("worst", "counterexample", "unanswered", "ellipsoid_cost", "worst_relative")
    return [
        {key: value for key, value in finding.items() if key not in nested}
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
    }


def csv_tables(report: Mapping[str, Any]) -> dict[str, str]:
    """Each table of a report that has rows, by its file's name."""
    findings = [*report["findings"], *report["survey"]]

    def each(*path: str) -> list[dict[str, Any]]:
        rows = []
        for finding in findings:
            items = finding[path[0]][path[1]] if len(path) == 2 else finding[path[0]]
            rows += [
                {"method": finding["method"], "claim": finding["claim"], **row} for row in items
            ]
        return rows

    tables = {
        "findings": finding_rows(findings),
        "budget": each("budget"),
        "by-station": each("by_station"),
        **{
            key.replace("_", "-"): each("where", key)
            for key in ("by_distance", "by_latitude", "by_azimuth", "ranges")
        },
        **{key: report[key] for key in ("comparison", "rounding", "cases")},
    }
    return {name: to_csv(rows) for name, rows in tables.items() if rows}
