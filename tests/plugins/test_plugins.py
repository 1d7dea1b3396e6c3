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
        environment = os.environ | {"PYTHONPATH": str(site)}
        return subprocess.run(
            [*EPIREF, *arguments], env=environment, cwd=site, capture_output=True, text=True
        )

    return command


def test_plugins_are_listed_and_broken_ones_reported(beside):
    result = beside("methods", "--format", "json")
    listing = json.loads(result.stdout)
    sources = {method["name"]: method["source"] for method in listing["methods"]}
    assert result.returncode == 0
    assert {"ours", "plain"} < set(sources)
    assert sources["hsu"].startswith("Hsu")
    assert {item["plugin"] for item in listing["broken"]} == {"broken", "hsu"}
    assert "plugin broken is broken" in result.stderr


def test_a_plugins_claim_is_audited_despite_a_broken_one(beside):
    result = beside("audit", "ours", "--call", "arrays", "--samples", "100", "--format", "json")
    (finding,) = json.loads(result.stdout)["findings"]
    assert (result.returncode, finding["claim"], finding["verdict"]) == (0, "ours-1km", "confirmed")
    assert {cause["cause"]: round(cause["max_km"], 6) for cause in finding["budget"]} == {
        "half": 0.25,
        "other half": 0.25,
    }
    asked = beside("audit", "broken")
    assert asked.returncode == 2
    assert "No module named" in asked.stderr


def test_the_decorator_leaves_the_function_as_it_is(monkeypatch):
    registry.every()
    monkeypatch.setattr(registry._REGISTRY, "methods", dict(registry._REGISTRY.methods))

    @epiref.method(name="mine", ellipsoid="grs80", unit="m")
    def mine(lat1, lon1, lat2, lon2):
        return 1000.0 * abs(lat2 - lat1)

    assert (mine(0, 0, 2, 0), epiref.distance(0, 0, 2, 0, method="mine")) == (2000, 2)
    with pytest.raises(epiref.EpirefError, match="taken"):
        epiref.method(name="hsu")(mine)
