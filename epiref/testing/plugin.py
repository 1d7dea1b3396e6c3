"""The pytest plugin: a table of every `assert_accuracy` at the end of the run."""

import json
from typing import Any

import pytest

from epiref import testing

_KEY = "epiref"
_HEADERS = ("Method", "Verdict", "Bound", "Worst error", "Pairs", "Domain")


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_makereport(item: pytest.Item) -> None:
    """Rows travel as properties of the test's report, which also brings them back from xdist."""
    item.user_properties += [(_KEY, json.dumps(row)) for row in testing._rows]
    testing._rows.clear()


def pytest_terminal_summary(terminalreporter: Any) -> None:
    reports = [report for group in terminalreporter.stats.values() for report in group]
    rows = [
        json.loads(value)
        for report in reports
        if getattr(report, "when", None) == "teardown"
        for key, value in getattr(report, "user_properties", ())
        if key == _KEY
    ]
    if rows:
        from epiref.report.document import Table
        from epiref.report.formats import text

        terminalreporter.section("epiref accuracy")
        terminalreporter.write(text.render([Table(_HEADERS, sorted(rows), "llrrrl")]))
