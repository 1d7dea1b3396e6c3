"""Children that are started afresh, as on macOS and Windows, behave as forked ones do."""

import os
import sys
import time
import types
from contextlib import suppress
from pathlib import Path

import psutil
import pytest

import epiref
from epiref.processes import groups
from epiref.processes.child import Child

STUCK = """
import time, epiref

def stuck(*pair):
    open("stuck", "wb")
    time.sleep(100)

epiref.distance(0, 0, 0, 1, stuck, timeout_s=100)
"""


@pytest.fixture(autouse=True)
def no_fork(monkeypatch, tmp_path):
    monkeypatch.setenv("EPIREF_FORK", "0")
    monkeypatch.chdir(tmp_path)


def test_the_child_is_a_new_interpreter_with_our_path(monkeypatch, tmp_path):
    Path("only_here.py").write_text("KM = 7.0", encoding="utf-8")
    Path("pickle.py").write_text(
        "raise RuntimeError", encoding="utf-8"
    )  # the working folder is not on the path
    monkeypatch.setattr(sys, "path", [Path("ignored"), *filter(None, sys.path), str(tmp_path)])
    monkeypatch.setattr(os, "patched", True, raising=False)

    def function(*pair):
        import only_here

        return -1.0 if hasattr(os, "patched") else only_here.KM

    assert epiref.distance(0, 0, 0, 1, function) == 7


def test_nothing_is_left_in_the_temporary_folder_however_long_its_name(monkeypatch, tmp_path):
    folder = tmp_path / ("longer than the name of a socket may be " * 3).strip()
    folder.mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr("tempfile.tempdir", str(folder))
    assert epiref.distance(0, 0, 0, 1, lambda *pair: 5.0) == 5
    assert list(folder.iterdir()) == []


def test_the_imports_that_a_request_needs_are_not_timed(monkeypatch, tmp_path):
    Path("slow_import.py").write_text(
        "import time\ntime.sleep(0.4)\nclass Request: ...", encoding="utf-8"
    )
    monkeypatch.syspath_prepend(tmp_path)
    child = Child(lambda request, marker: request.__name__)
    try:
        child.send(__import__("slow_import").Request)
        assert child.receive(0.3) == "Request"
    finally:
        child.stop()


def test_a_function_that_the_child_cannot_import_is_refused(monkeypatch):
    module = types.ModuleType("only_in_memory")
    monkeypatch.setitem(sys.modules, module.__name__, module)
    exec("def function(*pair): return 1.0", vars(module))
    with pytest.raises(epiref.EpirefError, match=r"only_in_memory.*name it as file.py:function"):
        epiref.distance(0, 0, 0, 1, module.function)


@pytest.mark.parametrize("fork", ["0", "1"])
def test_a_stuck_child_ends_when_its_parent_is_killed(monkeypatch, fork):
    monkeypatch.setenv("EPIREF_FORK", fork)
    parent = psutil.Popen([sys.executable, "-c", STUCK])
    while not Path("stuck").exists():
        assert parent.poll() is None
        time.sleep(0.02)
    family = parent.children(recursive=True)
    assert family
    parent.kill()
    parent.wait()
    while any(map(is_running, family)):
        assert time.time() < parent.create_time() + 90  # the child would sleep for longer
        time.sleep(0.02)


def is_running(process):
    with suppress(psutil.NoSuchProcess):
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    return False


def test_a_program_that_hangs_without_reading_is_stopped_and_its_output_kept():
    code = "import time; print('one', flush=True); open('said', 'wb'); time.sleep(100)"
    limit_s = 0.2
    while not Path("said").exists():  # on a slow machine, Python takes longer to start
        outcome = groups.run([sys.executable, "-Sc", code], bytes(1_000_000), limit_s)
        limit_s *= 2
    assert (outcome.status, outcome.output.split()) == (None, [b"one"])


@pytest.mark.parametrize(
    ("status", "name"),
    [(0, None), (3, None), (0xC0000005, "access violation"), (0xC0000006, "exception 0xC0000006")],
)
def test_a_crash_on_windows_is_told_from_an_exit(status, name):
    assert groups.crash_name(status) == name
