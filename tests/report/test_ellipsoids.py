"""A verdict names its ellipsoid, a ranking has only one, and labels say what was run."""

import re
from pathlib import Path

import pytest
from geographiclib.geodesic import Geodesic

import epiref
from epiref.report import assertion

HAYFORD = Geodesic(6378388, 1 / 297)
EVENTS, STATIONS = [(10, 20), (12, 21)], [(10, 22.5), (11, 20), (13, 23)]
PAIRS = [(*event, *station) for event in EVENTS for station in STATIONS]


@pytest.mark.sweep
def test_a_network_is_measured_and_ranked_on_wgs84(run, write):
    asked = ("network", write("e.csv", EVENTS), write("s.csv", STATIONS), "--max-error", "25m")
    asked += ("--method", "kawabata-solved", "--method", "hypodd", "--method", "sac")
    report = run(*asked, "--format", "json").json
    bessel, wgs84, _ = report["findings"]
    errors_km = [
        abs(epiref.distance(*pair, "kawabata-solved") - Geodesic.WGS84.Inverse(*pair)["s12"] / 1000)
        for pair in PAIRS
    ]
    assert bessel["on_wgs84"]["max_km"] == pytest.approx(max(errors_km), abs=1e-9)
    assert (bessel["verdict"], bessel["on_wgs84"]["within_bound"]) == ("confirmed", False)
    assert wgs84["on_wgs84"] is None
    assert "kawabata-solved" in report["meets_bound"]

    shown = run(*asked, "--out", "out")
    assert re.search(r"bessel ellipsoid; on WGS84 it errs by up to 5\d\.\d+ m, which", shown.screen)
    assert "Within 25 m on every pair, on wgs84: hypodd, sac." in shown.words
    ranking = Path("out/tables/verdicts.tex").read_text(encoding="utf-8")
    assert re.findall(r"^(sac|hypodd|kawabata)", ranking, re.M) == ["sac", "hypodd", "kawabata"]
    for name in ("statistics", "ranges", "worst-pairs"):
        assert "kawabata" not in Path(f"out/tables/{name}.tex").read_text(encoding="utf-8")
        assert "bessel" in Path(f"out/tables/{name}-other-ellipsoids.tex").read_text(
            encoding="utf-8"
        )
    for name in ("bounds", "methods"):
        drawn = Path(f"out/figures/{name}.svg").read_text("utf-8")
        assert re.search(r">5\d(\.\d+)? m", drawn)
        assert "on wgs84" in drawn


def test_a_domain_is_searched_for_its_worst_error_on_wgs84():
    """The two ellipsoids differ most at a pole, where the radius of curvature is a / (1 − f)."""
    ratio = (6378388 / (1 - 1 / 297)) / (6378137 / (1 - 1 / 298.257223563))
    domain = epiref.Domain(max_distance_km=200)
    finding = epiref.audit("karney", "1m", domain, ellipsoid="hayford", effort="light")
    assert finding.on_wgs84.max_km == pytest.approx(200 * (1 - 1 / ratio), rel=1e-3)
    assert "hayford ellipsoid; on WGS84 it errs by up to 10.7" in assertion.message(
        finding, is_light=True
    )
    assert "on hayford; it errs by 10.7" in assertion.summary_rows(finding)[0][-1]


def test_wgs84_is_known_by_its_size_and_shape():
    listed = epiref.Domain(pairs=PAIRS)
    assert epiref.audit("karney", 1, listed, ellipsoid="6378137,298.257222101").on_wgs84 is None


def test_a_direction_and_a_destination_on_wgs84():
    def azimuth(lat1, lon1, lat2, lon2):
        return HAYFORD.Inverse(lat1, lon1, lat2, lon2)["azi1"]

    def destination(lat, lon, azimuth, distance):
        end = HAYFORD.Direct(lat, lon, azimuth, distance * 1000)
        return end["lat2"], end["lon2"]

    turns_deg, misses_km = [], []
    for pair in PAIRS:
        line = HAYFORD.Inverse(*pair)
        turns_deg.append(abs(line["azi1"] - Geodesic.WGS84.Inverse(*pair)["azi1"]))
        end = Geodesic.WGS84.Direct(*pair[:2], line["azi1"], line["s12"])
        misses_km.append(Geodesic.WGS84.Inverse(end["lat2"], end["lon2"], *pair[2:])["s12"] / 1000)
    asked = {"domain": epiref.Domain(pairs=PAIRS), "ellipsoid": "hayford"}
    turned = epiref.audit(azimuth, quantity="azimuth", **asked).on_wgs84
    assert (turned.max_km, turned.max_deg) == (None, pytest.approx(max(turns_deg)))
    missed = epiref.audit(destination, quantity="destination", **asked).on_wgs84
    assert missed.max_km == pytest.approx(max(misses_km))


def test_labels_say_what_was_run(run):
    flags = ("--ellipsoid", "clrk66", "--distance", "20:640", "--region", "0/60/74/84")
    flags += ("--effort", "light", "--samples", 300)
    shown = run("audit", "hypodd", "haversine", *flags)
    assert "This was a light search" in " ".join(shown.out.splitlines()[:5])
    assert "local is 20 to 150 km" in shown.words
    assert "regional is 150 to 640 km" in shown.words
    assert "The largest error found on clrk66" in shown.words
    assert not re.search("own ellipsoid|70°|teleseismic", shown.words)
    # A sphere is 0.4% short so near a pole, so it keeps 1 km to about 240 km.
    assert re.search(
        r"^haversine .* 2\d\d$", shown.out.split("Each column")[1].split("===")[0], re.M
    )
