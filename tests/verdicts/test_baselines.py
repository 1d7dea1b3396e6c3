"""`epiref check`, on baselines of this release."""

import json
import shutil
from pathlib import Path

import jsonschema
import numpy as np
import pytest
from conftest import ROOT

from epiref.verdicts.report_data import schema_text
from epiref.verdicts.run import run as run_request

CODE = "import epiref\ndef f(*pair):\n    return epiref.distance(*pair, method='haversine') * {}\n"
SMALL = ("--samples", 2000, "--distance", 300)


@pytest.fixture
def baseline(run, once):
    Path("mine.py").write_text(CODE.format(1), encoding="utf-8")
    flags = ("--max-error", 1, "--call", "arrays", "--format", "json")
    status, report = once("baseline", lambda: run("audit", "mine.py:f", *SMALL, *flags)[:2])
    assert status == 1
    Path("out").mkdir()
    Path("out/report.json").write_text(report, encoding="utf-8")
    return Path("out/report.json")


@pytest.fixture
def one_rerun(once, monkeypatch):
    """Where only the baseline is edited, tests share the rerun of its unchanged code."""

    def shared(request, **options):
        return once(f"rerun of {request!r}", lambda: run_request(request, **options))

    monkeypatch.setattr("epiref.verdicts.run.run", shared)


@pytest.fixture
def changing(run, once, monkeypatch):
    """Stores a baseline of a function in changing_code.py, and checks it after some change."""
    shutil.copy(Path(__file__).with_name("changing_code.py"), ".")

    def check(name, flags="--samples 2000 --call arrays", *more, **change):
        audit = ("audit", f"changing_code.py:{name}", *flags.split(), "--format", "json")
        Path("base.json").write_text(
            once(f"{name} {flags}", lambda: run(*audit).out), encoding="utf-8"
        )
        with monkeypatch.context() as patch:
            patch.setenv("CHANGE", json.dumps(change))
            return run("check", "base.json", *(more or ("--format", "json")))

    return check


def test_check_passes_what_has_not_moved(run, baseline, monkeypatch):
    Path("mine.py").write_text(CODE.format(1 + 1e-13), encoding="utf-8")
    result = run("check", baseline, "--format", "json")
    assert (result.status, result.json["drift"], result.json["corrections"]) == (0, [], [])
    jsonschema.validate(result.json, json.loads(schema_text()))
    monkeypatch.chdir("out")
    assert run("check", "report.json").status == 0


@pytest.mark.parametrize("factor", [pytest.param(1.00001, marks=pytest.mark.sweep), 0.99999])
def test_check_fails_on_drift_either_way_until_updated(run, baseline, factor):
    before = baseline.read_bytes()
    Path("mine.py").write_text(CODE.format(factor), encoding="utf-8")
    result = run("check", baseline, "--verbose")
    assert (result.status, baseline.read_bytes()) == (1, before)
    assert "mean error" in result.out
    assert "--method mine.py:f" in result.out
    assert run("check", baseline, "--tolerance", "5m").status == 0
    assert [run("check", baseline, *flags).status for flags in (["--update"], [])] == [0, 0]


def rename_the_request(report):
    report["asked"] = report.pop("request")


@pytest.mark.parametrize(
    ("edit", "status"),
    [
        (lambda r: r["findings"][0].update(verdict="confirmed"), 1),
        (lambda r: r["findings"][0].update(no_answer=3), 1),
        (lambda r: r["findings"][0].update(method="other"), 1),
        (lambda r: r["findings"][0]["worst"].update(error_km=1.6), 1),
        (lambda r: r["findings"][0]["properties"][0].update(holds=False), 1),
        (lambda r: r["findings"][0]["where"]["by_distance"][2].update(rms_km=0.4), 1),
        (lambda r: r["findings"][0].update(domain="to 300 km", conventions=["reworded"]), 0),
        (lambda r: r["findings"][0]["domain_limits"].update(max_distance_km=301), 1),
        (lambda r: r["findings"][0].update(signed_directions=["azimuth"]), 1),
        (lambda r: r.update(findings=[]), 2),
        (lambda r: r.update(schema=2), 2),
        (lambda r: r["request"].update(revision=99), 2),
        (rename_the_request, 2),
        (lambda r: r["findings"][0].update(rms_km=float("nan")), 2),
        (lambda r: r["findings"][0]["fingerprints"][0]["sum_x"].pop(), 2),
        (lambda r: r["findings"][0]["fingerprints"][0].update(quantity="depth"), 2),
        (lambda r: r["findings"][0]["fingerprints"][0].update(cells=["not Base64"]), 2),
        (lambda r: r["findings"][0]["fingerprints"][0]["blocks"].__setitem__(0, 77), 2),
        (lambda r: r["findings"][0]["fingerprints"][0]["least"].__setitem__(0, None), 2),
        (lambda r: r["findings"][0].update(quantity="depth"), 2),
        (lambda r: r["findings"][0].update(depends_on_earlier_calls=True), 1),
    ],
)
def test_check_notices_an_edited_baseline(run, baseline, one_rerun, edit, status):
    stored = json.loads(baseline.read_bytes())
    edit(stored)
    baseline.write_text(json.dumps(stored), encoding="utf-8")
    assert run("check", baseline).status == status


@pytest.mark.parametrize("empty", [[], "absent"])
def test_an_empty_fingerprint_counts_as_none(run, baseline, one_rerun, empty):
    stored = json.loads(baseline.read_bytes())
    stored["findings"][0]["fingerprints"] = empty
    if empty == "absent":
        del stored["findings"][0]["fingerprints"]
    baseline.write_text(json.dumps(stored), encoding="utf-8")
    result = run("check", baseline)
    assert (result.status, "has no fingerprint" in result.words) == (0, True)
    assert "nothing has moved" not in result.words


def test_nothing_has_moved_is_said_only_of_the_very_same_answers(run, baseline):
    assert run("check", baseline).words.endswith("Passed: nothing has moved.")
    Path("mine.py").write_text(CODE.format(1 + 1e-13), encoding="utf-8")
    words = run("check", baseline).words
    assert ("The rounding has changed" in words, "nothing has moved" in words) == (True, False)


def test_a_file_of_the_same_name_elsewhere_is_not_checked_in_its_place(run, baseline, monkeypatch):
    shutil.move(baseline, "moved.json")
    for folder, factor in (("ours", 1), ("theirs", 1.01)):
        Path(folder).mkdir()
        Path(folder, "mine.py").write_text(CODE.format(factor), encoding="utf-8")
    Path("mine.py").unlink()
    shutil.move("moved.json", "theirs")
    monkeypatch.chdir("ours")
    assert run("check", "../theirs/moved.json").refused("ours/mine.py", "theirs/mine.py", "--root")
    assert run("check", "../theirs/moved.json", "--root", "../theirs").status == 1


@pytest.mark.parametrize(
    "request_has",
    [{"methods": ["mine:f"]}, {"methods": [], "program": "python3 mine.py --quiet"}],
)
def test_a_module_or_a_script_can_be_in_doubt_too(run, baseline, request_has):
    stored = json.loads(baseline.read_bytes())
    stored["request"] |= request_has
    baseline.write_text(json.dumps(stored), encoding="utf-8")
    shutil.copy("mine.py", "out")
    assert run("check", baseline).refused("out/mine.py", "--root")


def test_what_a_search_happened_to_find_is_not_compared(run, baseline, one_rerun):
    stored = json.loads(baseline.read_bytes())
    stored["findings"][0]["holds_to_km"] *= 2
    stored["findings"][0]["where"]["ranges"][2]["holds_to_km"] *= 2
    stored["comparison"][0]["max_km"] /= 2
    baseline.write_text(json.dumps(stored), encoding="utf-8")
    assert run("check", baseline).status == 0


def test_no_library_version_widens_a_tolerance(run, baseline):
    stored = json.loads(baseline.read_bytes())
    stored["provenance"]["versions"] |= {"python": "3.11.0", "hypothesis": "6.0.0"}
    baseline.write_text(json.dumps(stored), encoding="utf-8")
    Path("mine.py").write_text(CODE.format("(1 + 1e-3 * (pair[0] == pair[2]))"), encoding="utf-8")
    assert run("check", baseline).status == 1


@pytest.fixture
def panel(run, once):
    """The pairs of the panel, as code that takes arrays is given them before any search."""

    def pairs(name):
        Path("log").unlink(missing_ok=True)
        run("audit", f"changing_code.py:logging_{name}", "--samples", 2000, "--call", "arrays")
        calls = [
            np.array(json.loads(line)).T
            for line in Path("log").read_text(encoding="utf-8").splitlines()
        ]
        return np.concatenate([call for call in calls if len(call) > 900][:4])

    return lambda name: once(f"panel of {name}", lambda: pairs(name))


KINDS_OF_PAIR = {
    "any": lambda p: np.ones(len(p), dtype=bool),
    "coincident": lambda p: (p[:, :2] == p[:, 2:]).all(axis=1) & (abs(p[:, 0]) % 1 > 0),
    "antipodal": lambda p: (p[:, 0] == -p[:, 2]) & (abs(p[:, 1] - p[:, 3]) == 180),
}


@pytest.mark.parametrize("other_arithmetic", [pytest.param(False, marks=pytest.mark.sweep), True])
@pytest.mark.parametrize(
    ("kind", "count"), [("any", 1), ("any", 4), ("coincident", 1), ("antipodal", 2)]
)
def test_five_metres_on_a_few_pairs_fail(changing, panel, kind, count, other_arithmetic):
    pairs = panel("arccosine")
    chosen = np.random.default_rng(count).choice(pairs[KINDS_OF_PAIR[kind](pairs)], count)
    result = changing("arccosine", at=chosen.tolist(), arithmetic=other_arithmetic)
    assert (result.status, result.json["drift"][0]["figure"]) == (1, "the distance on the panel")


def test_five_metres_everywhere_are_not_taken_for_rounding_in_single_precision(changing):
    assert changing("single", everywhere_km=0.005).status == 1


def test_a_change_on_short_lines_is_not_blamed_on_an_arccosine_that_rounds_as_before(changing):
    assert changing("single", under_10_km=0.1).status == 1


def test_five_metres_on_one_pair_fail_in_single_precision(changing, panel):
    assert changing("single", at=panel("single")[-1:].tolist()).status == 1


@pytest.mark.sweep
@pytest.mark.parametrize("name", ["arccosine", "unclipped", "single", "with_azimuth", "andoyer"])
def test_another_last_bit_passes(changing, name):
    result = changing(name, arithmetic=True)
    assert (result.status, result.json["drift"]) == (0, [])


@pytest.mark.sweep
def test_a_change_on_short_lines_in_one_place_is_pointed_to(changing):
    result = changing("arccosine", "--call arrays", "--format", "text", japan=True)
    assert Path("base.json").stat().st_size < 100_000
    assert result.status == 1
    assert "to 100 km, with the epicentre at 35°N to 40°N, 135°E to 140°E." in result.words


@pytest.mark.sweep
@pytest.mark.parametrize(
    ("bug", "figure"),
    [
        ("parallel", "the distance on the panel"),
        ("north", "the azimuth on the panel"),
        ("forward", "conventions"),
    ],
)
def test_check_sees_a_regression_under_a_larger_error(run, written, once, monkeypatch, bug, figure):
    Path("base.json").write_text(
        once("regresses", lambda: written("regresses", "--call arrays --format json").out),
        encoding="utf-8",
    )
    monkeypatch.setenv("BUG", bug)
    result = run("check", "base.json", "--format", "json")
    assert (result.status, figure in [d["figure"] for d in result.json["drift"]]) == (1, True)


@pytest.mark.sweep
def test_code_that_keeps_state_passes_and_is_said_to_keep_it(changing):
    result = changing("caching", "--samples 500 --call scalars --jobs 1")
    assert (result.status, result.json["panel"][0]["answers"]) == (0, "same")
    assert result.finding["depends_on_earlier_calls"]


@pytest.mark.sweep
def test_a_change_for_scalars_alone_fails(changing):
    result = changing("arccosine", "--samples 2000", scalars=True)
    assert (result.status, result.json["drift"][0]["figure"]) == (1, "the distance on the panel")


@pytest.mark.sweep
def test_code_that_is_only_made_slower_keeps_its_panel(changing):
    result = changing("arccosine", "--samples 6000 --distance 100 --call arrays", looped=True)
    assert (result.status, result.json["drift"]) == (0, [])
    assert result.json["request"]["speeds"] == {"changing_code.py:arccosine": "vectorised"}


@pytest.mark.sweep
def test_a_stored_breach_is_not_lost_to_a_search_that_misses_it(run, baseline):
    """No search would meet this one pair, which stands for one that a luckier search found."""
    stored = json.loads(baseline.read_bytes())
    lat1, lat2 = (stored["findings"][0]["worst"][key] for key in ("lat1", "lat2"))
    stored["findings"][0]["worst"] |= {"lat1": lat1 + 0.123456, "lat2": lat2 + 0.1234}
    stored["request"]["max_error_km"] = stored["findings"][0]["bound_km"] = 5
    baseline.write_text(json.dumps(stored), encoding="utf-8")
    Path("mine.py").write_text(
        CODE.format(f"(1 + (pair[0] == {lat1 + 0.123456}))"), encoding="utf-8"
    )
    finding = run("check", baseline, "--format", "json").finding
    assert (finding["verdict"], finding["worst"]["lat1"]) == ("refuted", lat1 + 0.123456)


@pytest.mark.sweep
def test_a_baseline_of_any_signature(run, written):
    flags = "--quantity hypocentral --order lat1,lon1,depth_km,lat2,lon2,height_m --depth 2:30"
    flags += " --max-hypocentral-error 1m+1% --distance 100 --format json"
    Path("base.json").write_text(written("height_subtracted", flags).out, encoding="utf-8")
    assert run("check", "base.json").status == 0


@pytest.mark.sweep
def test_a_network_sees_one_pair_change(run):
    shutil.copy(Path(__file__).with_name("changing_code.py"), ".")
    Path("events.csv").write_text("lat,lon\n35,139\n36.5,140\n20,130\n", encoding="utf-8")
    shutil.copy(ROOT / "examples/coast_stations.csv", "stations.csv")
    flags = ("--method", "changing_code.py:arccosine", "--format", "json")
    Path("base.json").write_text(
        run("network", "events.csv", "stations.csv", *flags).out, encoding="utf-8"
    )
    station = json.loads(Path("base.json").read_bytes())["findings"][0]["by_station"][3]
    assert run("check", "base.json").status == 0
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("CHANGE", json.dumps({"at": [[36.5, 140, station["lat"], station["lon"]]]}))
        assert run("check", "base.json").status == 1


HAVERSINE = """
import numpy as np

def f({arguments}):
    p, q, dlon = np.radians(np.array([lat1, lat2, lon2 - lon1], dtype=np.{dtype}))
    term = np.sin((q - p) / 2) ** 2 + np.cos(p) * np.cos(q) * np.sin(dlon / 2) ** 2
    return {{"{key}": 12742 * np.arcsin(np.sqrt(np.clip(term, 0, 1))), "n": 0 * p}}
"""


def check_after_edit(run, dtype, **edit):
    before = {"arguments": "lat1, lon1, lat2, lon2", "key": "dist", "dtype": dtype}
    Path("mine.py").write_text(HAVERSINE.format(**before), encoding="utf-8")
    report = run("audit", "mine.py:f", *SMALL, "--call", "arrays", "--format", "json").out
    Path("base.json").write_text(report, encoding="utf-8")
    Path("mine.py").write_text(HAVERSINE.format(**before | edit), encoding="utf-8")
    return run("check", "base.json")


@pytest.mark.parametrize("dtype", ["float64", pytest.param("float32", marks=pytest.mark.sweep)])
def test_a_change_everywhere_is_given_no_place(run, dtype):
    result = check_after_edit(run, dtype, arguments="lon1, lat1, lon2, lat2")
    assert (result.status, "has changed on lines of" in result.words) == (1, True)
    assert "with the epicentre at" not in result.words


@pytest.mark.sweep
def test_code_with_another_interface_needs_a_new_baseline(run):
    result = check_after_edit(run, "float64", key="length_km")
    assert (result.status, "make a new baseline" in result.err) == (2, True)
