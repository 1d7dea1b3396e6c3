import json
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
from hypothesis import settings

from epiref import cli

settings.register_profile("epiref", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("epiref")

ROOT = Path(__file__).resolve().parent.parent
EPIREF = [sys.executable, "-m", "epiref"]


def pytest_addoption(parser):
    parser.addoption("--seeds", type=int, default=1, help="seeds for the tests of the search")


def pytest_generate_tests(metafunc):
    if "seed" in metafunc.fixturenames:
        metafunc.parametrize("seed", range(metafunc.config.getoption("seeds")))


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

    def refused(self, *phrases):
        """Bad input: exit 2 and one line that names the cause."""
        lines = [line for line in self.err.splitlines() if "warning" not in line]
        assert (self.status, self.out, len(lines)) == (2, "", 1), self
        return all(phrase in lines[0] for phrase in phrases)


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    """The command line, run in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        capfd.readouterr()
        status = cli.run([str(argument) for argument in arguments])
        return Run(status, *capfd.readouterr())

    return command


@pytest.fixture
def data():
    """Real files from agencies, which cannot be redistributed with the project."""
    folder = ROOT.parent / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the agencies' files are not at ../shared/data")
    return folder
