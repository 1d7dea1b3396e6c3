"""Functions in MATLAB's language, R and Julia. A test skips if its interpreter is absent."""

import math
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import psutil
import pytest

import epiref
from epiref.errors import EpirefError
from epiref.plugins.signature import Calling
from epiref.running.foreign import resolve
from epiref.running.host import hosting
from epiref.running.scripts.languages import LANGUAGES, script_language
from epiref.running.scripts.script import ScriptCaller, functions_in

sweep = pytest.mark.sweep
EVERY = ("m", "R", "jl")
JULIA_IN_SWEEPS = ("m", "R", pytest.param("jl", marks=sweep))  # it takes a second to start

# The first latitude chooses what goes wrong. Any other pair gives its own coordinates back.
UNRULY = {
    "m": """
function [a, b, c, d] = code(lat1, lon1, lat2, lon2)
a = lat1; b = lon1; c = lat2;
if lat1 == 1, error('no good'); end
if lat1 == 2, warning('careful'); disp('chatter'); end
if lat1 == 3, a = sqrt(-lat1); end
if lat1 == 4, return; end
if lat1 == 5, kill(getpid(), 9); end
while lat1 == 6, end
d = lon2;
""",
    "R": """
code <- function(lat1, lon1, lat2, lon2) {
  if (lat1 == 1) stop("no good")
  if (lat1 == 2) { warning("careful"); cat("chatter") }
  if (lat1 == 3) return(list(a = sqrt(-3 + 0i), b = lon1, c = lat2, d = lon2))
  if (lat1 == 4) return(list(a = lat1, b = lon1, c = lat2))
  if (lat1 == 5) tools::pskill(Sys.getpid(), 9)
  while (lat1 == 6) {}
  list(a = lat1, b = lon1, c = lat2, d = lon2)
}
""",
    "jl": """
function code(lat1, lon1, lat2, lon2)
    lat1 == 1 && error("no good")
    lat1 == 2 && print("chatter")
    lat1 == 3 && return (a = sqrt(-3 + 0im), b = lon1, c = lat2, d = lon2)
    lat1 == 4 && return (a = lat1, b = lon1, c = lat2)
    lat1 == 5 && ccall(:raise, Cint, (Cint,), 9)
    while lat1 == 6 end
    (a = lat1, b = lon1, c = lat2, d = lon2)
end
""",
}
# A haversine, among top-level code that fails, with a helper in a neighbouring file.
SPHERE = {
    "m": {
        "code.m": """% A script, with a comment in Latin-1: 90\xb0
clear all
global SCALE
SCALE = 1;
load('absent.mat');
exit
function [dist, ...
          az] = code(lat1, lon1, lat2, lon2, radius)
global SCALE
if nargin < 5, radius = 6000; end
h = hav(lat2 - lat1) + cosd(lat1) .* cosd(lat2) .* hav(lon2 - lon1);
dist = SCALE * radius * to_angle(h);
az = atan2d(sind(lon2 - lon1), cosd(lat1) .* tand(lat2) - sind(lat1) .* cosd(lon2 - lon1));
end
function angle = to_angle(h)
angle = 2 * asin(sqrt(min(h, 1)));
end
""",
        "hav.m": "function h = hav(deg)\nh = sin(deg * pi / 360) .^ 2;\n",
    },
    "R": {
        "code.R": """# A script, with a comment in Latin-1: 90\xb0
rm(list = ls())
source("hav.R")
events <- read.csv("absent.csv")
lines <- readLines("stdin")
quit()
k <- pi / 180
to_angle <- function(h) 2 * asin(sqrt(pmin(h, 1)))
code <- function(lat1, lon1, lat2, lon2, radius = 6000) {
  h <- hav(lat2 - lat1) + cos(k * lat1) * cos(k * lat2) * hav(lon2 - lon1)
  east <- k * (lon2 - lon1)
  az <- atan2(sin(east), cos(k * lat1) * tan(k * lat2) - sin(k * lat1) * cos(east)) / k
  list(dist = radius * to_angle(h), az = az)
}
""",
        "hav.R": "hav <- function(deg) sin(deg * pi / 360)^2\n",
    },
    "jl": {
        "code.jl": """include("hav.jl")
events = readlines("absent.csv")
lines = readlines(stdin)
exit()
to_angle(h) = 2 * asin(sqrt(min(h, 1)))
function code(lat1, lon1, lat2, lon2, radius = 6000)
    h = hav(lat2 - lat1) + cosd(lat1) * cosd(lat2) * hav(lon2 - lon1)
    az = atand(sind(lon2 - lon1), cosd(lat1) * tand(lat2) - sind(lat1) * cosd(lon2 - lon1))
    (dist = radius * to_angle(h), az = az)
end
""",
        "hav.jl": "hav(deg) = sind(deg / 2)^2\n",
    },
}


@pytest.fixture
def write(run):
    """Write files into a folder below the current one, and name the first one's function."""

    def files(texts, function="code"):
        first = next(iter(texts))
        try:
            script_language(first).command()
        except EpirefError as error:
            pytest.skip(str(error))
        for name, text in texts.items():
            path = Path("own code", name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text, encoding="latin-1")
        return f"own code/{first}:{function}"

    return files


def answers_of(target, first_latitudes, picks=("a", "b", "c", "d"), **options):
    calling = Calling(**options)
    columns = [np.array(first_latitudes, dtype=float) + 100 * k for k in range(4)]
    with hosting():
        return ScriptCaller(resolve(target, calling).function, "scalars", calling, picks)(columns)


def interpreters_in(folder):
    """The living processes that work in a folder, as an interpreter does in its file's."""
    return [x for x in psutil.process_iter(["cwd"]) if x.info["cwd"] == str(folder.absolute())]


def eventually(condition, limit_s=60):
    deadline = time.monotonic() + limit_s
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.05)
    return condition()


@pytest.mark.parametrize("suffix", EVERY)
def test_every_bit_goes_there_and_back(write, suffix):
    target, calling = write({f"code.{suffix}": UNRULY[suffix]}), Calling()
    columns = np.random.default_rng(0).uniform(-90, 90, (4, 500))
    columns[:, 0] = [5e-324, -0.0, np.nextafter(90, 0), 1e-300]
    with hosting():
        caller = ScriptCaller(
            resolve(target, calling).function, "scalars", calling, (0, "b", 2, -1)
        )
        assert caller(list(columns)).values.T.tobytes() == columns.tobytes()
        assert list(caller.items(list(columns))) == ["a", "b", "c", "d"]


@pytest.mark.parametrize("suffix", JULIA_IN_SWEEPS)
def test_a_failure_costs_only_its_own_pair(write, suffix, capfd):
    answers = answers_of(write({f"code.{suffix}": UNRULY[suffix]}), [0, 1, 2, 3, 4, 7])
    nan = math.nan
    expected = [
        [0, 100, 200, 300],
        [nan, nan, nan, nan],
        [2, 102, 202, 302],
        [nan, 103, 203, 303],
        [4, 104, 204, nan],
        [7, 107, 207, 307],
    ]
    np.testing.assert_array_equal(answers.values, expected)
    kinds = {row: reason.kind for row, reason in answers.reasons.items()}
    assert kinds == {1: "exception", 3: "bad result", 4: "no such item"}
    assert "no good" in answers.reasons[1].detail
    assert "complex" in answers.reasons[3].detail
    assert capfd.readouterr() == ("", "chatter\n")


@pytest.mark.parametrize(("last", "offset"), [("b", 100), ("d", 300), (3, 300)])
def test_an_output_that_one_pair_leaves_unset_is_still_read_for_the_next(write, last, offset):
    answers = answers_of(write({"code.m": UNRULY["m"]}), [0, 4, 7, 1, 8], picks=("a", last))
    assert answers.values[[0, 2, 4]].tolist() == [[x, x + offset] for x in (0, 7, 8)]


@pytest.mark.parametrize("suffix", ["m", *(pytest.param(x, marks=sweep) for x in ("R", "jl"))])
def test_a_crash_and_a_hang_are_pinned_on_their_pairs_and_leave_no_process(write, suffix):
    target = write({f"code.{suffix}": UNRULY[suffix]})
    answers = answers_of(target, [0, 5, 7, 8, 6, 9], ("a",), timeout_s=1)
    assert {row: reason.kind for row, reason in answers.reasons.items()} == {1: "crash", 4: "hang"}
    np.testing.assert_array_equal(answers.values[:5, 0], [0, math.nan, 7, 8, math.nan])
    assert eventually(lambda: not interpreters_in(Path("own code")))


@sweep
def test_an_interpreter_that_hangs_does_not_outlive_a_killed_command(write):
    code = "code <- function(a, b, c, d) { file.create('reached'); repeat {} }"
    words = ["distance", "1", "2", "3", "4", "--timeout", "999", "--method", write({"a.R": code})]
    with subprocess.Popen([sys.executable, "-m", "epiref", *words]) as command:
        assert eventually(Path("own code/reached").exists)
        assert interpreters_in(Path("own code"))
        command.kill()
    assert eventually(lambda: not interpreters_in(Path("own code")))


@pytest.mark.parametrize("suffix", EVERY)
def test_a_function_is_found_among_top_level_code_and_finds_its_neighbours(run, write, suffix):
    target = write(SPHERE[suffix])
    flags = ("--arg", "radius=7000", "--pick", "dist", "--format", "json")
    done = run("distance", 0, 10, 0, 40, "--method", target, *flags)
    assert done.json["results"][0]["distance_km"] == pytest.approx(7000 * math.pi / 6, abs=1e-9)
    assert "went on loading" in done.err
    assert sorted(x.name for x in Path("own code").iterdir()) == sorted(SPHERE[suffix])


@pytest.mark.parametrize("suffix", JULIA_IN_SWEEPS)
def test_a_files_functions_are_listed_with_their_parameters(write, suffix):
    with hosting():
        found = {x.name: x for x in functions_in(write(SPHERE[suffix]).rpartition(":")[0])}
    assert set(found) == {"code", "to_angle"}
    assert found["code"].parameter_names == ("lat1", "lon1", "lat2", "lon2", "radius")
    assert [x.has_default for x in found["code"].parameters] == [False] * 4 + [True]
    assert found["code"].outputs == (("dist", "az") if suffix == "m" else ())


# Each gives 4 × 1000 + 3 × 100 + 2 × 10 + 1 for the pair (1, 2, 3, 4), if it is called rightly.
SUM = "a + 10 * b + 100 * c + 1000 * d"
FORMS = {
    "m-struct": (f"function s = code(a, b, c, d)\ns.name = 'x'; s.km = {SUM};", "--pick km"),
    "m-vector": (f"function v = code(a, b, c, d)\nv = [a, {SUM}];", "--pick 1"),
    "m-varargout": (
        f"function varargout = code(a, b, c, d)\nvarargout = {{a, {SUM}}};",
        "--pick 1",
    ),
    "m-other-name": (f"function s = old_name(a, b, c, d)\ns = single({SUM});", "--pick s"),
    "m-local": (f"function main()\ndisp(1)\nfunction s = code(a, b, c, d)\ns = {SUM};", ""),
    "m-handle": (f"code = @(a, b, c, d) {SUM};", ""),
    "m-nested": (
        f"function s = code(a, b, c, d)\nfclose('all'); s = inner();\n  function t = inner()\n"
        f"  t = {SUM};\n  end\nend",
        "",
    ),
    "m-points": ("function s = code(p, q)\ns = [p q] * [1; 10; 100; 1000];", ""),
    "m-option": (
        f"function s = code(a, b, c, d, varargin)\ns = ({SUM}) * isequal(varargin, {{'u', 'k'}});",
        "--arg u=k",
    ),
    "R-named-vector": (f"code = function(a, b, c, d) c(del = a, d.km = {SUM})", "--pick d.km"),
    "R-data-frame": (f"code <- function(a, b, c, d) data.frame(id = 'x', km = {SUM})", "--pick km"),
    "R-skipped": (
        f"code <- function(c, d, k = 1, a, b) k * ({SUM})",
        "--order lat2,lon2,_,lat1,lon1",
    ),
    "R-after-dots": (f"code <- function(a, b, c, d, ..., on) on * ({SUM})", "--arg on=TRUE"),
    "R-closing": (f"code <- function(a, b, c, d) {{ closeAllConnections(); {SUM} }}", ""),
    "R-points": ("code <- function(p, q) sum(c(p, q) * 10^(0:3))", ""),
    "R-matrix": (
        "code <- function(p, q) outer(c(p %*% c(1, 10)), c(q %*% c(100, 1000)), '+')",
        "--call matrix",
    ),
    "jl-struct": (f"struct Arc; n::Int; km; end\ncode(a, b, c, d) = Arc(1, {SUM})", "--pick km"),
    "jl-dict": (f'code(a, b, c, d) = Dict("km" => {SUM}, "a" => a)', "--pick km"),
    "jl-module": (
        f"module Geo\ncode(a, b, c, d; u = :m) = (u == :km) * ({SUM})\nend",
        "--arg u=:km",
    ),
    "jl-single": (f"code(a::Float32, b::Float32, c::Float32, d::Float32) = [{SUM}]", ""),
    "jl-tuples": ("code(p::Tuple, q::Tuple) = sum((p..., q...) .* (1, 10, 100, 1000))", ""),
    "jl-methods": (f"code(p) = 0\ncode(a, b, c, d) = {SUM}", ""),
    "jl-arrays": (f"code(a::Vector, b, c, d) = @. {SUM}", "--call arrays"),
}
QUICK_FORMS = ("m-struct", "m-local", "R-named-vector", "R-skipped")


@pytest.mark.parametrize(
    "form", [x if x in QUICK_FORMS else pytest.param(x, marks=sweep) for x in FORMS]
)
def test_forms_of_arguments_and_results(run, write, form):
    code, flags = FORMS[form]
    target = write({f"code.{form.partition('-')[0]}": code + "\n"})
    done = run("distance", 1, 2, 3, 4, "--method", target, *flags.split(), "--format", "json")
    assert done.json["results"][0]["distance_km"] == 4321


WITH_SETUP = {
    "m": "function s = code(a, b, c, d, k)\nglobal R\ns = R * d + k;\n"
    "function start(radius, k)\nglobal R\nassert(radius > 0);\nR = sum([R, radius * k]);\n",
    "R": "R <- 0\nstart <- function(radius, k) { stopifnot(radius > 0); R <<- R + radius * k }\n"
    "code <- function(a, b, c, d, k) R * d + k",
    "jl": "R = 0\nstart(radius, k) = (@assert radius > 0; global R += radius * k)\n"
    "code(a, b, c, d, k) = R * d + k",
}


@pytest.mark.parametrize("suffix", ["R", *(pytest.param(x, marks=sweep) for x in ("m", "jl"))])
def test_a_setup_is_called_once_with_its_own_values(write, suffix):
    target = write({f"code.{suffix}": WITH_SETUP[suffix]})

    def distance(**arg):
        return epiref.distance(1, 2, 3, 4, method=target, setup="start", arg=arg)

    assert distance(radius=50, k=1, **{"start.k": 2}) == 401
    with pytest.raises(EpirefError, match="--setup start: it raised"):
        distance(radius=-1, k=1)
    with pytest.raises(EpirefError, match="give --arg radius=VALUE"):
        distance(k=1)


PACKAGES = {
    "m": {
        "+geo/code.m": "function s = code(a, b, c, d)\ns = geo.twice(d);",
        "+geo/twice.m": "function y = twice(x)\ny = 2 * x;",
    },
    "R": {
        "R/code.R": "code <- function(a, b, c, d) twice(d)",
        "R/twice.R": "twice <- function(x) 2 * x",
        "DESCRIPTION": "Package: geo",
    },
    "jl": {
        "src/code.jl": "code(a, b, c, d) = twice(d)",
        "src/Geo.jl": 'module Geo\ntwice(x) = 2x\ninclude("code.jl")\nend',
        "Project.toml": 'name = "Geo"\n',
    },
}


@sweep
@pytest.mark.parametrize("suffix", EVERY)
def test_a_function_in_a_package_finds_the_rest_of_it(write, suffix):
    assert epiref.distance(1, 2, 3, 4, method=write(PACKAGES[suffix])) == 8


@pytest.mark.parametrize("language", LANGUAGES, ids=lambda x: x.name)
def test_a_missing_interpreter_is_refused_with_how_to_get_it(run, monkeypatch, language):
    file = Path(f"code{language.suffixes[0]}")
    file.touch()
    monkeypatch.delenv(language.variable, raising=False)
    monkeypatch.setenv("PATH", "")
    assert run("audit", f"{file}:code").refused(language.programs[-1], "install", language.variable)
    monkeypatch.setenv(language.variable, "/absent/program")
    assert run("audit", f"{file}:code").refused("/absent/program", "install")


@pytest.mark.parametrize("suffix", ["R", *(pytest.param(x, marks=sweep) for x in ("m", "jl"))])
def test_bad_input_is_refused_with_its_cause(run, write, suffix):
    target = write({f"code.{suffix}": UNRULY[suffix]})
    assert run("audit", target + "s").refused("'codes'", "did you mean 'code'")
    assert run("audit", target, "--arg", "radius=1").refused("'radius'", "lat1, lon1")
    assert run("audit", f"absent.{suffix}:code").refused(f"no file absent.{suffix}")
    assert run("audit", write({f"empty.{suffix}": ""})).refused("defines no function")
    broken = write({f"code.{suffix}": UNRULY[suffix].replace("lat1 == 4", "lat1 == (")})
    assert run("audit", broken).refused("defines no function 'code', and loading it raised")


def test_a_file_alone_may_hold_a_function_of_any_arguments(run, write):
    target = write({"code.m": "function d = code(varargin)\nd = varargin{3} - varargin{1};\n"})
    file = target.removesuffix(":code")
    result = run("distance", 10, 0, 17, 0, "--method", file, "--format", "json")
    assert result.json["results"][0]["distance_km"] == 7


def test_print_usage_is_an_error_that_starts_no_program(write):
    body = "function a = code(lat1, varargin)\nif lat1 == 1, print_usage(); end\na = lat1;\n"
    answers = answers_of(write({"code.m": body}), [1, 2], picks=(0,))
    np.testing.assert_array_equal(answers.values[:, 0], [math.nan, 2])
    assert "refused its arguments" in answers.reasons[0].detail


def test_rs_missing_value_is_an_ordinary_nan(write):
    answers = answers_of(write({"code.R": "code <- function(a, b, c, d) NA_real_"}), [0], (None,))
    with np.errstate(invalid="raise"):
        assert np.isnan(answers.values * 2).all()


NOT_FOR_VECTORS = {
    "m": "function s = code(a, b, c, d)\ns = abs(d - b);\nif a == 90\ns = 0;\nend",
    "R": "code <- function(a, b, c, d) abs(d - b) + 0 * a + max(c)",
}


@sweep
@pytest.mark.parametrize("suffix", NOT_FOR_VECTORS)
def test_code_for_single_pairs_is_not_judged_on_vectors(run, write, suffix):
    target = write({f"code.{suffix}": NOT_FOR_VECTORS[suffix]})
    finding = run("audit", target, "--effort", "light", "--format", "json").finding
    assert "scalar-equals-array" not in [x["name"] for x in finding["properties"]]


@sweep
@pytest.mark.parametrize("suffix", EVERY)
def test_an_audit_finds_the_sphere_and_its_baseline_is_checked(run, write, suffix):
    target = write(SPHERE[suffix])
    flags = ("--arg", "radius=6371", "--effort", "light", "--jobs", 2, "--max-error", "39km")
    done = run("audit", target, *flags, "--format", "json")
    Path("base.json").write_text(done.out, encoding="utf-8")
    assert done.status == 0
    assert done.finding["causes"][0]["kind"] == "sphere"
    assert [x["quantity"] for x in done.finding["quantities"]] == ["azimuth"]
    holding = {x["name"] for x in done.finding["properties"] if x["holds"]}
    assert {"answers-everywhere", "symmetric", "integers"} <= holding
    assert ({"broadcasts", "scalar-equals-array"} <= holding) == (suffix != "jl")
    assert run("check", "base.json").status == 0
    helper = Path("own code", f"hav.{suffix}")
    helper.write_text(
        helper.read_text(encoding="utf-8")
        .replace("deg *", "1.001 * deg *")
        .replace("/ 2", "/ 2.01"),
        encoding="utf-8",
    )
    assert run("check", "base.json").status == 1
    assert eventually(lambda: not interpreters_in(Path("own code")))
