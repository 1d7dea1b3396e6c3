"""Methods from another package."""

import json
import os
import subprocess
import sys

import pytest
from conftest import EPIREF, ROOT

import epiref
from epiref.plugins import registry


@pytest.fixture(scope="module")
def beside(tmp_path_factory):
    """The command, with the package in tests/stranger installed beside ours."""
    site = tmp_path_factory.mktemp("site")
    install = ["install", "-q", "--no-deps", "--no-index", "--no-build-isolation", "--target", site]
    subprocess.run([sys.executable, "-m", "pip", *install, ROOT / "tests/stranger"], check=True)

    def command(*arguments):
        path = filter(None, [str(site), os.environ.get("PYTHONPATH")])
        environment = os.environ | {"PYTHONPATH": os.pathsep.join(path)}
        return subprocess.run(
            [*EPIREF, *arguments], env=environment, cwd=site, capture_output=True, encoding="utf-8"
        )

    return command


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Makes plugins from their names and code, and a registry that has not met them."""

    def plugins(**codes):
        (tmp_path / "made-1.dist-info").mkdir()
        lines = [f"{name} = made_{name}:distance" for name in codes]
        (tmp_path / "made-1.dist-info/METADATA").write_text(
            "Name: made\nVersion: 1", encoding="utf-8"
        )
        (tmp_path / "made-1.dist-info/entry_points.txt").write_text(
            "\n".join(["[epiref.methods]", *lines]), encoding="utf-8"
        )
        for name, code in codes.items():
            (tmp_path / f"made_{name}.py").write_text(code, encoding="utf-8")
        built_in = {method.name: method for method in registry.built_in()}
        monkeypatch.setattr(registry, "_REGISTRY", registry._Registry(built_in))
        monkeypatch.syspath_prepend(tmp_path)

    return plugins


@pytest.mark.sweep
def test_plugins_are_listed_and_broken_ones_reported(beside):
    result = beside("methods", "--format", "json")
    listing = json.loads(result.stdout)
    sources = {method["name"]: method["source"] for method in listing["methods"]}
    assert result.returncode == 0
    assert {"ours", "plain"} < set(sources)
    assert sources["hsu"].startswith("Hsu")
    assert {item["plugin"] for item in listing["broken"]} == {"broken", "hsu"}
    assert "plugin broken is broken" in result.stderr


@pytest.mark.sweep
def test_a_plugins_claim_is_audited_despite_a_broken_one(beside):
    flags = ("--call", "arrays", "--samples", "100", "--jobs", "1", "--format", "json")
    result = beside("audit", "ours", *flags)
    (finding,) = json.loads(result.stdout)["findings"]
    assert (result.returncode, finding["claim"], finding["verdict"]) == (0, "ours-1km", "confirmed")
    assert {cause["cause"]: round(cause["max_km"], 6) for cause in finding["budget"]} == {
        "half": 0.25,
        "other half": 0.25,
    }
    asked = beside("audit", "broken")
    assert asked.returncode == 2
    assert "No module named" in asked.stderr


@pytest.mark.parametrize(
    ("code", "limit_s", "reason"),
    [
        ("import time; time.sleep(1000)", 0.5, "its import did not return within 0.5 s"),
        ("import os; os._exit(0)", 30, "it ended the process (exit status 0)"),
        ("import os; os.abort()", 30, "it crashed the process"),
        ("raise SystemExit('no licence')", 30, "SystemExit: no licence"),
    ],
)
def test_an_import_that_does_not_return_leaves_the_rest(
    install, monkeypatch, code, limit_s, reason
):
    install(bad=code, good="def distance(*pair): return 7.0")
    monkeypatch.setattr(registry, "IMPORT_LIMIT_S", limit_s)
    registry.every()
    assert list(registry.broken()) == ["bad"]
    assert reason in registry.broken()["bad"]
    assert epiref.distance(0, 0, 0, 1, "good") == 7


def test_a_plugin_may_look_up_methods_while_it_is_imported(install):
    install(first="import epiref\ndistance = lambda *p: 1.0\nepiref.plugins.registry.every()")
    assert (registry.named("first").name, registry.broken()) == ("first", {})


def test_the_decorator_leaves_the_function_as_it_is(monkeypatch):
    registry.every()
    monkeypatch.setattr(registry._REGISTRY, "methods", dict(registry._REGISTRY.methods))

    @epiref.method(name="mine", ellipsoid="grs80", unit="m")
    def mine(lat1, lon1, lat2, lon2):
        return 1000.0 * abs(lat2 - lat1)

    assert (mine(0, 0, 2, 0), epiref.distance(0, 0, 2, 0, method="mine")) == (2000, 2)
    with pytest.raises(epiref.EpirefError, match="taken"):
        epiref.method(name="hsu")(mine)


def test_a_plugins_claim_is_not_said_to_be_on_record(install, run):
    install(
        rough="import epiref\n"
        "near = epiref.Domain(max_distance_km=9)\n"
        "claim = epiref.Claim(id='rough-1m', bound_km='1m', domain=near)\n"
        "@epiref.method(name='rough', claims=[claim])\n"
        "def distance(*pair): return epiref.distance(*pair, method='haversine')"
    )
    result = run("audit", "rough", "--samples", 100, "--call", "arrays")
    assert (result.status, result.out.split()[0]) == (1, "refuted")
    assert "on record" not in result.words


@pytest.mark.sweep
def test_plugins_stand_beside_the_built_in_methods_in_the_bare_audit(beside):
    result = beside("audit", "--samples", "300", "--effort", "light", "--format", "json")
    report = json.loads(result.stdout)
    assert (result.returncode, report["request"]["plugins"]) == (0, ["ours", "plain"])
    assert [f["verdict"] for f in report["findings"] if not f["built_in"]] == ["confirmed"]
    assert {"jma", "plain"} < {finding["method"] for finding in report["survey"]}
