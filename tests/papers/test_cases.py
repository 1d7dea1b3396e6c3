"""Is each plugin faithful to its source?"""

import ast
import inspect
from collections import Counter
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import oracle
import pytest
from geographiclib.geodesic import Geodesic

import epiref
from epiref.papers.casefile import read_cases
from epiref.papers.cases import run_cases
from epiref.plugins import registry
from epiref.plugins.published import CASES

ALL = read_cases([CASES])
GOOD = """schema = 1
source = "ours"
[[case]]
id = "one"
method = "karney"
pair = [0, 0, 0, 1]
expected = "111.319"
tolerance = "0.5 m"
reason = "half the last digit"
"""


@cache
def results():
    return {result.id: result for result in run_cases(ALL)}


@pytest.mark.parametrize("case", [case.id for case in ALL])
def test_case(case):
    assert results()[case].passed, results()[case].note


def test_no_table_has_lost_rows():
    counts = Counter(case.id.partition("/")[0] for case in ALL)
    assert (counts["gsi-distances"], counts["masui-pairs"], counts["masui-offices"]) == (
        1081,
        1081,
        47,
    )


def test_the_stored_oracle_values_are_the_oracles():
    stored = (CASES / "recomputed/oracle.csv").read_text(encoding="utf-8").splitlines()
    assert stored == list(oracle.rows())
    assert set(oracle.METHODS) == {m.name for m in registry.built_in()} - {"karney"}


def test_masuis_digits_are_as_he_reports():
    pairs = np.array(registry.named("masui-bessel").claims[0].domain.pairs)
    bessel = Geodesic(6377397.155, 1 / 299.1528128)
    truth = np.array([bessel.Inverse(*pair)["s12"] / 100 for pair in pairs])
    digits = np.round(epiref.distance(*pairs.T, method="masui-bessel") * 10) - np.round(truth)
    assert Counter(digits.tolist()) == {0: 1023, 1: 57, -1: 1}


def test_andoyer_has_pyrockos_errors_on_pyrockos_radius():
    for pair, error_km, digit in (
        ((-30.5, 0, 30.602999, 69.69326), -0.063, 0.001),
        ((0.25, 0, 0.431845, 179.16664), 4.5, 0.1),
    ):
        pyrocko = epiref.distance(*pair, method="andoyer") * 6378.140 / 6378.137
        assert pyrocko - Geodesic.WGS84.Inverse(*pair)["s12"] / 1000 == pytest.approx(
            error_km, abs=digit / 2
        )


# Numbers that steer a solver or guard a division, and that no right answer depends on.
STEERING = {1e18, 1e-15, 1e-12, 1e-300}


def is_published_number(node):
    is_float = isinstance(node, ast.Constant) and isinstance(node.value, float)
    return is_float and node.value != 0 and node.value not in STEERING


def nodes_in_claims(tree):
    calls = [node for node in ast.walk(tree) if isinstance(node, ast.Call)]
    claims = [call for call in calls if getattr(call.func, "id", "") == "Claim"]
    return {node for claim in claims for node in ast.walk(claim)}


def constants():
    functions = [getattr(m.function, "func", m.function) for m in registry.built_in()]
    for file in sorted({Path(inspect.getfile(function)) for function in functions}):
        tree = ast.parse(file.read_text(encoding="utf-8"))
        bounds = nodes_in_claims(tree)
        for index, node in enumerate(ast.walk(tree)):
            if is_published_number(node) and node not in bounds:
                yield pytest.param(file, index, id=f"{file.stem}-{node.lineno}-{node.value}")


@pytest.mark.parametrize(("file", "index"), list(constants()))
def test_any_changed_constant_fails_a_case(file, index, monkeypatch):
    """The constant's last written digit is raised by one."""
    tree = ast.parse(file.read_text(encoding="utf-8"))
    node = list(ast.walk(tree))[index]
    digits = np.format_float_positional(node.value, trim="0").partition(".")[2]
    node.value += 10.0 ** -len(digits)
    monkeypatch.setattr(registry._REGISTRY, "methods", dict(registry._REGISTRY.methods))
    module = __import__(f"epiref.methods.{file.stem}", fromlist=["*"])
    exec(compile(tree, file, "exec"), dict(vars(module)))
    assert not all(result.passed for result in run_cases([c for c in ALL if c.method != "karney"]))


def test_a_changed_constant_turns_the_audit_red(run, monkeypatch):
    true = registry.named("sphere")
    wrong = replace(true, function=lambda *pair: true.function(*pair) * 6371.001 / 6371)
    monkeypatch.setitem(registry._REGISTRY.methods, "sphere", wrong)
    result = run("audit", "sphere", "--samples", 100, "--jobs", 1)
    assert result.status == 1
    assert "landmark/sphere-pole-to-equator: sphere gives" in result.words


def test_a_users_own_case_file(run):
    Path("mine.toml").write_text(GOOD.replace("111.319", "111.321"), encoding="utf-8")
    result = run("audit", "masui-bessel", "--cases", "mine.toml", "--format", "json")
    assert result.status == 1
    assert [case["id"] for case in result.json["cases"] if not case["passed"]] == ["one"]


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("tolerance", "tolerence", "unknown key 'tolerence'"),
        ("[[case]]", "[[cases]]", "unknown key 'cases'"),
        ("[[case]]", "[case]", "two brackets"),
        ('"0.5 m"', '"0.5"', "needs a unit"),
        ('reason = "half the last digit"', "", "'reason' is missing"),
        ("[0, 0, 0, 1]", "[91, 0, 0, 1]", "latitude 91"),
        ('"111.319"', "nan", "not a number"),
        ('"karney"', '"karny"', "unknown method"),
        ("method", 'quantity = "distanse_km"\nmethod', "unknown quantity"),
        ("schema = 1", "schema = 2", "schema 2"),
        ('id = "one"', "id = one", "line 4"),
    ],
)
def test_a_bad_case_file(run, old, new, cause):
    Path("mine.toml").write_text(GOOD.replace(old, new), encoding="utf-8")
    assert run("audit", "masui-bessel", "--cases", "mine.toml").refused(cause)


def test_a_stale_misprint_fails(tmp_path):
    (tmp_path / "a.toml").write_text(
        GOOD + 'misprint = { right = "111.3195", why = "none" }', encoding="utf-8"
    )
    (result,) = run_cases(read_cases([tmp_path]))
    assert not result.passed


def test_the_tables_discrepancies(run):
    found = run("tables", "--format", "json").json
    by_table = {summary["table"]: [] for summary in found["tables"]}
    for discrepancy in found["discrepancies"]:
        by_table[discrepancy["table"]].append(discrepancy)
    cells = {(d["printed"], d["right"]): d["cost_km"] for d in found["discrepancies"]}
    hsu = Counter(
        round((float(d["printed"]) - float(d["right"])) * 1e4) for d in by_table["Hsu Table A"]
    )
    assert hsu == {1: 39, 50: 1}
    assert cells["1.6350", "1.6300"] == pytest.approx(500 * 0.005 / 1.63, abs=0.02)
    assert {("66°00′", "69°00′"), ("0.41199", "0.42199"), ("133°13′", "138°13′")} < set(cells)
    trigonometric = [d for d in by_table["Kawabata Table 2"] if d["cell"].endswith("sine")]
    assert len({d["cell"].split()[1] for d in trigonometric}) == 14


def test_masuis_first_coefficient_is_explained(run):
    found = run("tables", "--format", "json").json["discrepancies"]
    (first,) = (d for d in found if (d["table"], d["cell"]) == ("Masui coefficients", "BB1"))
    assert first["cost_km"] == pytest.approx(10018.640 - 10001.964, abs=0.001)
    assert "0.999988795924" in first["note"]
    assert "0.998324275863" in first["note"]


def test_generated_tables_have_the_papers_values(run):
    def rows(*flags):
        return run("tables", *flags, "--format", "json").json["rows"]

    taiwan = rows("--latitudes", "24:25", "--ellipsoid", "hayford")
    assert (len(taiwan), taiwan[34]["latitude"]) == (61, "24°34′")
    assert (round(taiwan[34]["a_km"], 4), round(taiwan[34]["b_km"], 4)) == (1.6884, 1.8461)
    assert (
        round(rows("--latitudes", "45:45", "--ellipsoid", "bessel")[0]["reduction_arcsec"]) == 345
    )


def test_cases_with_a_title_are_set_beside_the_reference(run):
    result = run(
        "audit", "hsu", "masui-bessel", "--distance", 50, "--samples", 100, "--format", "json"
    )
    by_method = {each["method"]: each for each in result.json["case_summaries"]}
    taipei, offices = by_method["hsu"], by_method["masui-bessel"]
    hayford = Geodesic(6378388, 1 / 297).Inverse(24.1, 121 + 49 / 60, 25 + 2 / 60, 121 + 31 / 60)
    assert (taipei["printed"], round(taipei["ours_km"], 3)) == ("107.7", 107.756)
    assert taipei["reference_km"] == pytest.approx(hayford["s12"] / 1000, abs=1e-9)
    assert (offices["pairs"], offices["printed"]) == (1081, None)
    assert offices["max_from_reference_km"] == pytest.approx(0.03517, abs=1e-5)


def test_a_case_file_from_windows_may_have_backslashes_and_crlf(run):
    Path("own").mkdir()
    Path("own/flat.py").write_bytes(b"def f(a, b, c, d): return 100.0 * (d - b)\r\n")
    Path("own/lines.csv").write_bytes(b"lat1,lon1,lat2,lon2,expected\r\n0,0,0,2,200\r\n")
    Path("a.toml").write_bytes(
        b"schema = 1\r\nsource = 'by hand'\r\n[[table]]\r\nid = 'flat'\r\nreason = 'rounding'\r\n"
        b"tolerance = '1 m'\r\nmethod = 'own\\flat.py:f'\r\nfile = 'own\\lines.csv'\r\n"
    )
    assert [result.passed for result in run_cases(read_cases([Path("a.toml")]))] == [True]
