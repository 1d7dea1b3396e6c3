"""What a reader sees first."""

import json
import re
from pathlib import Path

import pytest
from conftest import ROOT

import epiref
from epiref.evidence.results import Reach
from epiref.report.columns import lengths
from epiref.report.remarks import is_worse_near_a_pole

MINE = f"{ROOT.as_posix()}/examples/mycode.py:distance"


def test_the_first_screen_holds_the_whole_answer(run):
    result = run("audit", MINE, "--max-error", "1km", "--distance", 1000, "--samples", 2000)
    assert result.out.startswith("refuted")
    for words in ("a sphere of radius 6371.000 km", "epiref distance ", "simplest first: hypodd ("):
        assert words in result.screen
    assert "Statistics" not in result.out
    assert "choice of latitude" in result.out


@pytest.mark.sweep
def test_each_alternative_does_keep_the_bound(run):
    flags = (
        "--max-error",
        "200m",
        "--distance",
        150,
        "--region",
        "120/150/20/50",
        "--samples",
        500,
    )
    offered = run("audit", MINE, *flags, "--format", "json").finding["alternatives"]
    assert [x["method"] for x in offered] == ["hypo71", "hubeny", "geocentric"]
    assert run("audit", *(x["method"] for x in offered), *flags, "--ellipsoid", "wgs84").status == 0


def test_a_known_formula_is_split_by_its_causes_and_a_remainder():
    def rounded(*pair):
        return epiref.distance(*pair, "hypo71").round(4)

    domain = epiref.Domain(max_distance_km=500, region=(120, 150, 20, 50))
    finding = epiref.audit(rounded, None, domain, samples=500, effort="light", call="arrays")
    causes = {cause.cause: cause for cause in finding.budget}
    assert finding.diagnosis == ("It behaves as the built-in hypo71.",)
    assert list(causes) == ["ellipsoid", "flat Earth", "polynomials for A and B", "the remainder"]
    assert causes["the remainder"].max_km == pytest.approx(5e-5, rel=0.01)
    assert sum(c.at_worst_km for c in finding.budget) == pytest.approx(finding.worst.error_km)


def test_figures_that_would_mislead():
    report = json.loads((ROOT / "reports/report.json").read_bytes())
    assert {r["max_p_time_s"] for r in report["comparison"] if r["range"] == "teleseismic"} == {
        None
    }
    reach = next(f for f in report["survey"] if f["method"] == "hypo71")["where"]["ranges"][-1]
    assert reach["holds_to_km"] < 2
    flat = {"method": "hypo71", "max_error": 1, "effort": "light"}
    for factor, verdict in ((0.98, "confirmed"), (1.02, "refuted")):
        domain = epiref.Domain(
            max_distance_km=factor * reach["off_polar_km"], region=(-180, 180, -70, 70)
        )
        assert epiref.audit(domain=domain, **flat).verdict == verdict


@pytest.mark.sweep
def test_the_page_leads_from_each_verdict_to_its_folded_detail(run):
    run("audit", "richter", "masui-bessel", "--samples", 500, "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    links = re.findall('href="#(.*?)"', page)
    assert len(links) == 3
    assert all(page.index("<details>") < page.index(f'id="{link}"') for link in links)
    assert (
        page.index("against its bound") < page.index("Choosing a formula") < page.index("<details>")
    )
    assert Path("out/figures/masui-prefectures-budget.svg").exists()


def test_a_column_has_one_unit():
    column = lengths("Error", [1e-11, -0.0112, 0.3, 12.5, None], signed=True)
    assert column[:2] == ("Error, m", ["<0.001", "-11.2", "+300", "+12,500", "–"])


def test_a_fault_at_every_latitude_is_not_blamed_on_the_poles():
    reaches = [Reach(1, 0.0, 0.0), Reach(1, 1.2, 500), Reach(1, 1.2, None), Reach(1, None, None)]
    assert list(map(is_worse_near_a_pole, reaches)) == [False, True, True, False]
