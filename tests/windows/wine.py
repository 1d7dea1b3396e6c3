"""Running Windows programs from a test on Linux. `.ci/windows` sets Wine up for that."""

import os
import subprocess
import sys

import pytest
from conftest import Run

needs_wine = pytest.mark.skipif(
    sys.platform != "linux" or "EPIREF_WINE" not in os.environ, reason="`.ci/windows` runs it"
)


def on_windows(*words, folder=None, **environment):
    """Run a Windows program, such as epiref, python or cmd. What it prints must be UTF-8."""
    done = subprocess.run(
        ["wine", *map(str, words)],
        cwd=folder,
        env=os.environ | environment,
        input="",
        capture_output=True,
        encoding="utf-8",
        timeout=600,
    )
    return Run(done.returncode, done.stdout, done.stderr)


def windows_path(path):
    """The name that an absolute path has under Wine."""
    return "Z:" + str(path).replace("/", "\\")
