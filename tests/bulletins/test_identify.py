from pathlib import Path

import numpy as np
import oracle
import pytest
from pyproj import Geod

RNG = np.random.default_rng(5)
FAR = np.round([(35.331, 139.136, *RNG.uniform((-60, -180), (70, 180))) for _ in range(60)], 4)
NEAR = np.round([(35.331, 139.136, *RNG.uniform((35, 139), (35.5, 139.5))) for _ in range(20)], 4)


def by(name, pairs):
    return np.array([oracle.distance_km(name, *pair) for pair in pairs.tolist()])


@pytest.fixture
def identify(run):
    def command(pairs, distances, form="%.2f", header="evla,evlo,stla,stlo,dist"):
        np.savetxt(
            "b.csv", np.c_[pairs, distances], ["%.4f"] * 4 + [form], ",", header=header, comments=""
        )
        return run("identify", "b.csv", "--format", "json").json

    return command


def fitting(result):
    return [candidate["method"] for candidate in result["candidates"] if candidate["fits"]]


@pytest.mark.parametrize("name", ["kawabata", "masui", "jma-bessel", "hypodd", "andoyer"])
def test_a_formula_is_identified_despite_wrong_rows(identify, name):
    distances = by(name, FAR)
    distances[::5] += 10
    result = identify(FAR, distances)
    assert (result["verdict"], fitting(result), result["precision"]) == ("identified", [name], 0.01)
    assert [row["line"] for row in result["outliers"]] == list(range(2, 62, 5))


def test_every_rms_is_over_the_same_rows(identify):
    distances = by("jma-bessel", FAR).round(2)
    distances[0] += 900
    rms_km = {c["method"]: c["rms_km"] for c in identify(FAR, distances)["candidates"]}
    for name in ("jma-bessel", "masui", "sphere"):
        misses = (distances - by(name, FAR))[1:]
        assert rms_km[name] == pytest.approx(np.sqrt(np.mean(misses**2)), rel=1e-5)


def test_the_text_shows_your_own_method_and_counts_coarser_rows(run, identify):
    distances = by("masui", FAR).round(3)
    distances[:20] = distances[:20].round(1)
    identify(FAR, distances, "%.3f")
    Path("mine.py").write_text(
        "def f(a, b, c, d):\n    return 111 * abs(a - c)\n", encoding="utf-8"
    )
    text = run("identify", "b.csv", "--method", "mine.py:f").words
    assert "mine.py:f wgs84 no 0" in text
    coarse = (distances.round(2) == distances).sum()
    assert f"Rows with fewer digits, which get more room: {coarse}." in text


def test_names_that_share_a_formula_are_one_answer(identify):
    result = identify(FAR, by("sphere", FAR))
    assert (result["verdict"], set(fitting(result))) == ("identified", {"sphere", "haversine"})


@pytest.mark.parametrize(("proj", "ours"), [("intl", "hayford"), ("WGS84", "wgs84")])
def test_the_geodesic_and_its_ellipsoid(identify, proj, ours):
    result = identify(FAR, Geod(ellps=proj).inv(*FAR.T[[1, 0, 3, 2]])[2] / 1000, "%.3f")
    best = result["candidates"][0]
    assert (result["verdict"], best["method"], best["ellipsoid"]) == ("identified", "karney", ours)


def test_short_lines_to_few_digits_are_ambiguous(identify):
    result = identify(NEAR, by("richter", NEAR), "%.1f")
    assert result["verdict"] == "ambiguous"
    assert {"richter", "karney", "hypo71"} < set(fitting(result))


@pytest.mark.parametrize("rows", [6, 8, 30])
@pytest.mark.parametrize("bulletins", [3, pytest.param(10, marks=pytest.mark.sweep)])
def test_rounded_positions_never_give_a_wrong_name(identify, rows, bulletins):
    rng = np.random.default_rng(rows)
    for _ in range(bulletins):
        pairs = np.c_[np.full((rows, 2), rng.uniform(35, 40, 2)), rng.uniform(33, 42, (rows, 2))]
        km = Geod(ellps="WGS84").inv(*pairs.T[[1, 0, 3, 2]])[2] / 1000
        assert "karney" in fitting(identify(np.round(pairs, 3), km, "%.1f"))


def test_significant_digits(identify):
    assert fitting(identify(FAR, by("kawabata", FAR), "%g")) == ["kawabata"]


def test_digits_that_were_cut(identify):
    result = identify(FAR, np.floor(by("masui", FAR) * 10) / 10, "%.1f")
    assert (result["rounding"], fitting(result)) == ("cut", ["masui"])


@pytest.mark.parametrize("radius", [6366.2, 6371.02])
@pytest.mark.sweep
def test_a_radius_that_no_method_has(identify, radius):
    result = identify(FAR, by("sphere", FAR) * radius / 6371, "%.1f")
    assert (result["verdict"], fitting(result)) == ("none", [])
    assert result["explanations"][0]["radius_km"] == pytest.approx(radius, abs=0.005)


@pytest.mark.sweep
def test_a_shifted_epicentre(identify):
    lon, lat, _ = Geod(ellps="WGS84").fwd(139.136, 35.331, 60, 3000)
    result = identify(FAR, by("sphere", np.c_[np.full((60, 2), (lat, lon)), FAR[:, 2:]]))
    (found,) = result["explanations"]
    assert (result["verdict"], found["fits"]) == ("none", True)
    assert (found["shift_km"], found["shift_azimuth_deg"]) == pytest.approx((3, 60), rel=0.005)


@pytest.mark.sweep
def test_a_shift_is_found_though_the_stations_are_rounded(identify):
    used = FAR + np.random.default_rng(1).uniform(-5e-5, 5e-5, FAR.shape) * [0, 0, 1, 1]
    result = identify(FAR[:20], by("sphere", used[:20] + np.array([0.002, 0, 0, 0])), "%.3f")
    (found,) = result["explanations"]
    assert (found["fits"], found["shift_km"]) == (True, pytest.approx(0.222, abs=0.005))


@pytest.mark.sweep
def test_noise_has_no_explanation(identify):
    result = identify(FAR, by("sphere", FAR) + np.random.default_rng(0).normal(0, 30, 60))
    assert result["verdict"] == "none"
    assert not any(found["fits"] for found in result["explanations"])


def test_thousands_and_decimal_commas(run):
    rows = zip(FAR.tolist(), by("masui", FAR), strict=True)
    text = "lat1;lon1;lat2;lon2;Distance (km)\n" + "".join(
        "{};{};{};{};{:,.2f}\n".format(*p, d) for p, d in rows
    )
    for content in (text, text.translate(str.maketrans(",.", ".,"))):
        Path("b.csv").write_text(content, encoding="utf-8")
        assert run("identify", "b.csv", "--format", "json").json["candidates"][0]["matched"] == 60


@pytest.mark.parametrize(("name", "matched"), [("neic_global", 27), ("isc_spitak_1967", 136)])
def test_real_bulletins_use_geocentric_angles(run, data, name, matched):
    result = run("identify", data / f"bulletins/{name}.csv", "--format", "json").json
    best = result["candidates"][0]
    assert (result["verdict"], best["method"], best["matched"]) == (
        "identified",
        "geocentric",
        matched,
    )


@pytest.mark.sweep
def test_a_real_bulletin_from_another_epicentre(run, data):
    result = run("identify", data / "bulletins/neic_wus.csv", "--format", "json").json
    (found,) = result["explanations"]
    assert (result["verdict"], found["method"], round(found["shift_km"], 1)) == (
        "none",
        "geocentric",
        1.8,
    )
