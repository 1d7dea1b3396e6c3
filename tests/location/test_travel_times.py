"""Travel times, against JMA's table, ObsPy's TauP, geometry and numerical integration."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import quad

from epiref.errors import EpirefError
from epiref.location.model_files import read_model
from epiref.location.models import Layers, iasp91

R = 6371.0
DEPTHS, DISTANCES = np.array([0, 3, 10, 35, 90, 410, 700.0]), np.array([0, 7, 150, 900, 2000.0])
# A slow layer under a crust whose speed grows with depth, so that its rays soon run out.
SHADOW = "0 5 3\n10 6.5 3.8\n10 5 3\n30 5 3\n30 8 4.5\n"


def layers(*rows):
    depth, vp = np.transpose(rows).astype(float)
    return Layers("test", depth, np.array([vp, vp / 1.75]))


def chord_km(depth, distance):
    return np.sqrt(depth**2 + 4 * R * (R - depth) * np.sin(distance / R / 2) ** 2)


def taup_file(name):
    return Path(pytest.importorskip("obspy.taup").__file__).parent / "data" / name


def taup_times(name, depths, distances):
    model = pytest.importorskip("obspy.taup").TauPyModel(name)

    def first(depth, km, phases):
        return model.get_travel_times(depth, np.degrees(km / R), list(phases))[0].time

    return [[[first(z, km, phases) for km in distances] for z in depths] for phases in ("pP", "sS")]


def test_all_of_jmas_table_comes_from_its_structure(run, data):
    models = data / "models"
    assert run("traveltimes", "--model", models / "vjma2001", "--out", "ours").status == 0
    ours, theirs = np.loadtxt("ours", usecols=(1, 3, 4, 5)), np.loadtxt(models / "tjma2001")
    assert ours.shape == (25_016, 4)
    largest = abs(ours - theirs).max(axis=0)
    assert (largest <= [0.005, 0.010, 0, 0]).all()

    asked = ("--model", models / "vjma2001", "--against", models / "tjma2001", "--format", "json")
    found = run("traveltimes", *asked).json["differences"]
    assert [each["cells"] for each in found] == [25_016] * 2
    assert [each["max_s"] for each in found] == pytest.approx(largest[:2], abs=0.0005)


def test_the_new_radius_makes_no_large_change(run, data):
    radii = ("--radius", 6371.009, "--against-radius", 6370.291)
    done = run("traveltimes", "--model", data / "models/vjma2001", *radii, "--format", "json")
    found = {(d["phase"], d["same"]): d["max_s"] * 1000 for d in done.json["differences"]}
    expected = {("P", "km"): 1.8, ("S", "km"): 3.3, ("P", "angle"): 26, ("S", "angle"): 47}
    assert found == pytest.approx(expected, rel=0.03)


def test_iasp91_agrees_with_taup():
    expected = taup_times("iasp91", DEPTHS, DISTANCES)
    assert abs(iasp91().tabulated(DEPTHS, DISTANCES).time_s - expected).max() < 0.003


@pytest.mark.parametrize(
    "name",
    [
        "prem.nd",
        *(pytest.param(n, marks=pytest.mark.sweep) for n in ("ak135.tvel", "jb.nd", "herrin.nd")),
    ],
)
def test_obspys_model_files_agree_with_taup(name):
    depths = DEPTHS[[0, 2, 4]]
    expected = taup_times(Path(name).stem, depths, DISTANCES)
    found = read_model(taup_file(name)).tabulated(depths, DISTANCES).time_s
    assert abs(found - expected).max() < 0.003


def test_one_speed_gives_the_chord():
    found = layers((0, 6)).tabulated(DEPTHS, DISTANCES).time_s[0]
    assert found == pytest.approx(chord_km(DEPTHS[:, None], DISTANCES) / 6, abs=1e-5)


def test_times_and_slopes_between_the_cells():
    rng = np.random.default_rng(0)
    depth, km = rng.uniform(0, 1, (2, 300)) ** 3 * [[800], [2020]]
    found, step = layers((0, 6)).times(km, depth), 1e-4
    assert found.time_s[0] == pytest.approx(chord_km(depth, km) / 6, abs=1e-3)
    by_distance = (chord_km(depth, km + step) - chord_km(depth, km - step)) / (12 * step)
    by_depth = (chord_km(depth + step, km) - chord_km(depth - step, km)) / (12 * step)
    assert found.by_distance[0] == pytest.approx(by_distance, abs=1e-4)
    assert found.by_depth[0] == pytest.approx(by_depth, abs=1e-4)


@pytest.mark.parametrize("depth", [2.0, 15.0, 40.0])
def test_a_low_velocity_zone_with_no_shadow_is_computed(depth):
    """By Fermat's principle: in each layer the path is a chord, and its ends are free."""
    from scipy.optimize import minimize

    tops, speeds = [0, 10, 20, 30], [6.0, 5.2, 6.6, 8.0]

    def least_time(km, levels):
        r = R - np.array(levels, dtype=float)
        v = np.take(speeds, np.searchsorted(tops, R - (r[1:] + r[:-1]) / 2, "right") - 1)

        def time(inner_km):
            half = np.diff(np.r_[0, inner_km, km]) / R / 2
            return (np.hypot(np.diff(r), 2 * np.sqrt(r[1:] * r[:-1]) * np.sin(half)) / v).sum()

        start = np.linspace(0, km, len(r))[1:-1]
        return minimize(time, start, tol=1e-9).fun if start.size else time(start)

    paths = [[depth, *(top for top in tops[::-1] if top < depth)]]
    for turn in (top for top in tops if top > depth):
        down = [top for top in tops if depth < top <= turn]
        paths.append([depth, *down, *(top for top in tops[::-1] if top <= turn)])
    distances = np.array([5, 40, 120, 250, 600.0])
    expected = [min(least_time(km, path) for path in paths) for km in distances]
    model = layers((0, 6), (10, 6), (10, 5.2), (20, 5.2), (20, 6.6), (30, 6.6), (30, 8))
    found = model.tabulated(np.array([depth]), distances).time_s[0, 0]
    assert found == pytest.approx(expected, abs=5e-4)


@settings(max_examples=25)
@given(st.lists(st.floats(4, 8.5), min_size=4, max_size=4))
def test_any_model_is_refused_or_obeys_fermat(speeds):
    """A first arrival is continuous, and no later than the straight path."""
    tops = [0, 8, 20, 45]
    distances = np.arange(0, 600.0, 2)
    try:
        times = layers(*zip(tops, speeds, strict=True)).tabulated(DEPTHS[:5], distances).time_s[0]
    except EpirefError as error:
        assert "low-velocity zone" in str(error)  # noqa: PT017
        assert speeds != sorted(speeds)
        return
    assert 0 <= np.diff(times).min() <= np.diff(times).max() <= 2 / speeds[0] + 1e-3
    vertical = quad(lambda z: 1 / np.interp(z, tops, speeds), 0, 90, points=tops)[0]
    assert times[4, 0] == pytest.approx(vertical, abs=1e-4)
    assert (times >= chord_km(DEPTHS[:5, None], distances) / max(speeds) - 1e-4).all()


def test_a_shadow_is_refused(run):
    Path("slow.nd").write_text(SHADOW, encoding="utf-8")
    done = run("traveltimes", "--model", "slow.nd", "--out", "table")
    assert done.refused("slow.nd", "low-velocity zone below 10 km", "shadow")
    assert not Path("table").exists()


@pytest.mark.parametrize(
    ("name", "titles"),
    [("a.tvel", "1999 12 31\n0 1 2\n"), ("a.tvel", "P\n\n"), ("a.tvel", ""), ("a.nd", "")],
)
def test_titles_and_densities_may_hold_anything(tmp_path, name, titles):
    (tmp_path / name).write_text(
        titles + "0 5.5 3 nan\n20 6 3.5 -\n20 8 4.5 3.3 inf\n", encoding="utf-8"
    )
    model = read_model(tmp_path / name)
    assert model.depth_km.tolist() == [0, 20, 20]
    assert model.speeds.tolist() == [[5.5, 6, 8], [3, 3.5, 4.5]]


def test_a_written_table_reads_back_with_or_without_its_letters(run):
    text = run("traveltimes", "--model", "6/3.5").out
    assert text.splitlines()[3].split() == ["P", "1.000", "S", "1.714", "0", "6"]
    Path("lettered").write_text(text, encoding="utf-8")
    Path("plain").write_text(text.replace("P", "").replace("S", ""), encoding="utf-8")
    for name in ("lettered", "plain"):
        done = run("traveltimes", "--model", "5/3.5", "--against", name, "--format", "json")
        p, s = done.json["differences"]
        assert p["worst_s"] == pytest.approx(np.hypot(700, 2000) * (1 / 5 - 1 / 6), abs=0.0005)
        assert (p["worst_depth_km"], p["worst_distance_km"]) == (700, 2000)
        assert s["max_s"] <= 0.0005
    assert run("traveltimes", "--model", "plain", "--out", "plain").refused("is an input")


@pytest.mark.parametrize(
    ("form", "alone", "compared"),
    [
        ("json", '"p_s": 1.0', '"rms_s"'),
        ("csv", "0.0,6.0,1.0,1.7143", "phase,same,"),
        ("markdown", "| 10 km | 1.667 |", "| P | km |"),
        ("latex", "10 km & 1.667", "P & km"),
    ],
)
def test_formats(run, form, alone, compared):
    assert alone in run("traveltimes", "--model", "6/3.5", "--format", form).out
    assert compared in run("traveltimes", "--against", "6/3.5", "--format", form).out


def test_a_radius_that_changes_nothing_is_pointed_out(run):
    assert "does not change" in run("traveltimes", "--model", "6/3.5", "--against-radius", 6370).err
    assert run("traveltimes", "--radius", 6371000).refused("radius in km", "6371000")


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("ak135", None, "no model or file 'ak135'"),
        ("3.5/6", None, "vp the greater"),
        ("6000/3500", None, "km/s"),
        ("empty.nd", "# nothing\n", "no rows"),
        ("a.nd", "0 6 3.5\n10 six 3.5\n", "line 2"),
        ("a.nd", "0 6 3.5\n10 nan 3.5\n", "line 2"),
        ("a.nd", "5 6 3.5\n", "first depth must be 0"),
        ("a.nd", "0 6 3.5\n20 7 4\n10 8 4.5\n", "depth 10 follows 20"),
        ("a.nd", "0 1.5 0\n3 1.5 0\n3 6 3.5\n", "liquid"),
        ("cake.txt", "0 6 3.5\n20 7 4\n", "must end in .nd"),
        ("table", "0 0 0 0\n1 2 0 6\n1 2 6 0\n", "each cell once"),
        ("table", "0 0 0 0\n2 1 0 6\n1 2 6 0\n2 3 6 6\n", "line 2"),
    ],
)
def test_bad_models(run, name, text, cause):
    if text:
        Path(name).write_text(text, encoding="utf-8")
    assert run("traveltimes", "--model", name).refused(cause)
