"""All text is read and written in a named encoding, since on Windows the default is not UTF-8.

ruff checks `open`. It cannot tell that `(folder / name).read_text()` is a call on a path.
"""

import ast
import re

from conftest import ROOT

SUSPECT = re.compile(rb"read_text\(\)|write_text\(|text=True")


def lacks_an_encoding(call):
    keywords = {each.arg: ast.unparse(each.value) for each in call.keywords}
    method = getattr(call.func, "attr", "")
    handles_text = (method, len(call.args)) in (("read_text", 0), ("write_text", 1))
    return (handles_text or keywords.get("text") == "True") and "encoding" not in keywords


def test_no_text_is_left_to_the_default_encoding():
    found = []
    for folder in ("epiref", "tests", "benchmarks", "examples"):
        for path in (ROOT / folder).rglob("*.py"):
            if SUSPECT.search(source := path.read_bytes()):
                calls = (x for x in ast.walk(ast.parse(source)) if isinstance(x, ast.Call))
                found += [f"{path}:{call.lineno}" for call in calls if lacks_an_encoding(call)]
    assert found == []
