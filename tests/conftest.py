import hashlib
import json
import os
import pickle
import shlex
import sys
from collections import defaultdict
from pathlib import Path
from typing import NamedTuple

import pytest
from filelock import FileLock
from hypothesis import settings

from epiref import cli
from epiref.verdicts import bare

settings.register_profile("epiref", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("epiref")

ROOT = Path(__file__).resolve().parent.parent
EPIREF = [sys.executable, "-m", "epiref"]
FEW_SAMPLES = 5000
posix_tools = pytest.mark.skipif(os.name != "posix", reason="it needs sh, sed, awk or such")


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, default=1, help="seeds for the tests of the search")
    parser.addoption("--part", metavar="K/N", help="of each file, only the Kth test of every N")


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("seeds")))


@pytest.hookimpl(wrapper=True)
def pytest_collection_modifyitems(config, items):
    for item in items:
        if "reusing_the_bare_audit" in item.fixturenames:
            item.add_marker("sweep")
    yield  # -m and -k choose here
    if part := config.getoption("part"):
        items[:] = part_of_each_file(items, *map(int, part.split("/")))
    # The longest go first, so that no core is left with one of them at the end.
    items.sort(key=lambda x: ("bare_audit" not in x.fixturenames, x.path.name != "test_docs.py"))


def part_of_each_file(items, part, parts):
    """Every so many tests of each file, and at least one."""
    by_file = defaultdict(list)
    for item in items:
        by_file[item.path].append(item)
    return [item for tests in by_file.values() for item in tests[part - 1 :: parts] or tests[-1:]]


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        def refuse(constant):
            raise AssertionError(f"{constant} is not strict JSON")

        return json.loads(self.out, parse_constant=refuse)

    @property
    def words(self):
        """The output without its line wrapping."""
        return " ".join(self.out.split())

    @property
    def screen(self):
        """The first 24 lines, without their wrapping."""
        return " ".join(" ".join(self.out.splitlines()[:24]).split())

    @property
    def finding(self):
        return self.json["findings"][0]

    def refused(self, *phrases):
        """Bad input: exit 2 and one line that names the cause."""
        lines = [line for line in self.err.splitlines() if "warning" not in line]
        assert (self.status, self.out, len(lines)) == (2, "", 1), self
        return all(phrase in lines[0] for phrase in phrases)


def with_light_effort(words):
    """Add --effort light to an audit that asks for few samples and names no effort."""
    if words[:1] != ["audit"] or "--samples" not in words[:-1] or "--effort" in words:
        return words
    samples = words[words.index("--samples") + 1]
    is_small = samples.isdecimal() and int(samples) <= FEW_SAMPLES
    return [*words, "--effort", "light"] if is_small else words


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """The command line, run in a scratch folder.

    `audit` and `network` get --verbose, so that a test sees every sentence. `run.short` adds none.
    """
    monkeypatch.chdir(tmp_path)

    def short(*arguments):
        capfd.readouterr()
        status = cli.run(with_light_effort([str(argument) for argument in arguments]))
        return Run(status, *capfd.readouterr())

    def command(*arguments):
        if arguments[:1] in (("audit",), ("network",)):
            arguments = (arguments[0], "--verbose", *arguments[1:])
        return short(*arguments)

    command.short = short
    command.replay = lambda line: command(*shlex.split(line)[1:], "--format", "json").json[
        "results"
    ][0]
    return command


@pytest.fixture
def data():
    """Real files from agencies, which cannot be redistributed with the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the agencies' files are not at ../shared/data")
    return folder


@pytest.fixture
def written(run):
    """An audit of a function in as_written.py, on few samples unless `full`."""

    def audit(name, flags="", *, full=False):
        few = () if full else ("--samples", 500)
        return run("audit", f"{ROOT}/tests/as_written.py:{name}", *few, *flags.split())

    return audit


@pytest.fixture(scope="session")
def once(tmp_path_factory):
    """A costly result, made by the first test that asks and shared between xdist's workers."""
    folder = tmp_path_factory.getbasetemp()
    folder = folder.parent if "PYTEST_XDIST_WORKER" in os.environ else folder

    def shared(name, make):
        path = folder / f"{hashlib.sha256(name.encode()).hexdigest()}.pickle"
        with FileLock(f"{path}.lock"):
            if not path.exists():
                path.write_bytes(pickle.dumps(make()))
            return pickle.loads(path.read_bytes())

    return shared


@pytest.fixture
def reusing_the_bare_audit(once, monkeypatch):
    """Every test that asks for the bare audit gets the report of one run."""
    audit = bare.bare_audit
    monkeypatch.setattr(
        "epiref.verdicts.run.bare_audit",
        lambda request, *rest: once(repr(request), lambda: audit(request, *rest)),
    )


@pytest.fixture
def bare_audit(run, reusing_the_bare_audit):
    """What `epiref audit` prints, and what `epiref check` then says of reports/."""
    return {"text": run.short("audit").out, "check": run("check", ROOT / "reports/report.json")[:2]}


@pytest.fixture(autouse=True)
def one_core_each(monkeypatch):
    """Under xdist every core is busy already, so a test that wants several jobs asks for them."""
    if "PYTEST_XDIST_WORKER" in os.environ:
        monkeypatch.setenv("PYTHON_CPU_COUNT", "1")


@pytest.fixture
def write(tmp_path):
    """Makes a CSV file of events or stations from rows of latitude, longitude and depth."""

    def table(name, rows):
        header = ["id", "latitude", "longitude", "depth"][: len(rows[0]) + 1]
        lines = [header, *([f"{name[0]}{n}", *row] for n, row in enumerate(rows))]
        (tmp_path / name).write_text(
            "".join(",".join(map(str, line)) + "\n" for line in lines), encoding="utf-8"
        )
        return tmp_path / name

    return table


@pytest.fixture
def unprobed(monkeypatch):
    """With no first look at the real function, only the prover's boxes can find a breach."""
    monkeypatch.setattr("epiref.proof.prover._ProofRun.try_each_branch", lambda run: None)
