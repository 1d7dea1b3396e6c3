"""The README's commands work on Windows, and what is made on one system works on the other."""

import json
import os
import re
import shutil
from pathlib import Path

import pytest
from conftest import ROOT
from test_docs import examples, shows
from wine import needs_wine, on_windows, windows_path

pytestmark = needs_wine
LIGHT = ("--samples", 2000, "--effort", "light", "--jobs", 1)
SPHERE = """
import math, sys

def distance(lat1, lon1, lat2, lon2, label=""):
    a, b, c, d = map(math.radians, (lat1, lon1, lat2, lon2))
    h = math.sin((c - a) / 2) ** 2 + math.cos(a) * math.cos(c) * math.sin((d - b) / 2) ** 2
    return 2 * 6371 * math.asin(min(1, math.sqrt(h))) + len(label)

if __name__ == "__main__":
    for line in sys.stdin:
        print(distance(*map(float, line.split())))
"""


@pytest.fixture(autouse=True)
def project(run):
    """A folder with the examples, and with code under an awkward name."""
    shutil.copytree(ROOT / "examples", "examples")
    Path("my code").mkdir()
    Path("my code/距離.py").write_text(SPHERE, encoding="utf-8")


def in_cmd(line):
    """Have cmd read a line as if it were typed. As an argument, Wine would quote it again."""
    Path("line.bat").write_text("@%LINE%", encoding="ascii")
    return on_windows("cmd", "/c", "line.bat", LINE=line)


@pytest.mark.parametrize("transcript", examples(ROOT / "README.md", "console"))
def test_the_readmes_commands(transcript):
    if re.search(r"\.f(90)?\b", transcript):
        pytest.skip("test_routines.py has a shorter form of this audit")
    for step in transcript.split("$ ")[1:]:
        command, _, shown = step.partition("\n")
        done = in_cmd(command)
        assert done.status == int(done.out.startswith("refuted")), done.err
        assert shows(done.out, shown), done.out


def test_the_published_claims_get_the_verdicts_and_figures_that_they_have_on_linux():
    done = on_windows("epiref", "check", windows_path(ROOT / "reports/report.json"), "--jobs", 2)
    assert (done.status, "Passed" in done.words) == (0, True), done


@pytest.mark.parametrize(
    "named",
    [
        [r"my code\距離.py", "--distance", 1000],
        ["--command", r'python "my code\距離.py"', "--distance", 1000],
    ],
    ids=["function", "program"],
)
def test_a_baseline_from_windows_passes_on_linux(run, named):
    made = on_windows("epiref", "audit", *named, *LIGHT, "--format", "json")
    assert made.status == 0, made.err
    assert "my code/距離.py" in made.finding["method"]
    Path("base.json").write_text(made.out, encoding="utf-16")  # as Windows PowerShell writes it
    assert made.out.isascii()
    assert run("check", "base.json").out.startswith("passed")


def test_a_networks_baseline_from_windows_passes_on_linux(run):
    files = (r"examples\events.csv", r".\examples\stations.txt")
    made = on_windows("epiref", "network", *files, "--method", "hubeny", "--out", r"out\net")
    assert made.status == 0, made.err
    assert "\\" not in json.dumps(json.loads(Path("out/net/report.json").read_bytes())["files"])
    assert run("check", "out/net").out.startswith("passed")


def test_baselines_from_linux_pass_on_windows_until_the_code_changes(run):
    for name, method in (("a", "my code/距離.py"), ("b", "examples/mycode.py")):
        made = run("audit", method, "--distance", 1000, *LIGHT, "--format", "json")
        Path(f"{name}.json").write_text(made.out, encoding="utf-8")
    Path("my code/距離.py").write_text(SPHERE.replace("6371", "6371.001"), encoding="utf-8")
    done = on_windows("epiref", "check", "*.json", "--jobs", 1, "--format", "json")
    passed = {each["file"]: each["passed"] for each in done.json["baselines"]}
    assert (done.status, passed) == (1, {"a.json": False, "b.json": True})


def test_a_replay_line_from_linux_works_in_cmd(run):
    flags = ("--arg", "label='a & b'", "--max-error", "1m", *LIGHT, "--format", "json")
    worst = run("audit", "my code/距離.py", *flags).finding["worst"]
    (result,) = in_cmd(worst["replay"] + " --format json").json["results"]
    assert result["distance_km"] == pytest.approx(worst["method_km"], abs=1e-6)


def test_cmd_passes_on_every_word_as_it_was():
    words = ["", "a b", "x='y'", 'x="y z"', 'x="a&b"', "a|b", "$1", "a\\", "a b\\", "(1,2)", "@a"]
    Path("words.json").write_text(json.dumps(words), encoding="utf-8")
    Path("echo.py").write_text(
        "import json, sys\njson.dump(sys.argv[1:], sys.stdout)", encoding="utf-8"
    )
    quote = (
        "import json; from epiref.processes.command_lines import join_words; "
        "print(join_words(json.load(open('words.json'))))"
    )
    assert in_cmd("python echo.py " + on_windows("python", "-c", quote).out.strip()).json == words


def test_a_file_on_another_drive_is_named_with_two_colons():
    path = windows_path(Path("my code/距離.py").absolute())
    drive_c = Path(os.environ["WINEPREFIX"], "drive_c")
    pair = ("distance", 0, 0, 0, 1, "--format", "json")
    done = on_windows("epiref", *pair, "--method", f"{path}:distance", folder=drive_c)
    assert done.json["results"][0]["distance_km"] == pytest.approx(111.19493, abs=1e-5)


def test_errors_and_discarded_output_are_in_utf_8():
    assert on_windows("epiref", "audit", "無い.py").refused("there is no file 無い.py")
    assert in_cmd("epiref methods hsu > NUL") == (0, "", "")
