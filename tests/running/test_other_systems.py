"""Children that are started afresh, as on macOS and Windows, behave as forked ones do."""

import os
import select
import sys
import types
from pathlib import Path

import psutil
import pytest

import epiref
from epiref.processes.child import Child
from epiref.running.program import Program

STUCK = """
import os, time, epiref

def stuck(*pair):
    os.write(os.open("stuck", os.O_WRONLY), b"now")
    time.sleep(100)

epiref.distance(0, 0, 0, 1, stuck, timeout_s=100)
"""


@pytest.fixture(autouse=True)
def no_fork(monkeypatch, tmp_path):
    monkeypatch.setenv("EPIREF_FORK", "0")
    monkeypatch.chdir(tmp_path)


def test_the_child_is_a_new_interpreter_with_our_path(monkeypatch, tmp_path):
    Path("only_here.py").write_text("KM = 7.0")
    Path("pickle.py").write_text("raise RuntimeError")  # the working folder is not on the path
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
    Path("slow_import.py").write_text("import time\ntime.sleep(0.4)\nclass Request: ...")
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


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it waits on a named pipe")
@pytest.mark.parametrize("fork", ["0", "1"])
def test_a_stuck_child_ends_when_its_parent_is_killed(monkeypatch, fork):
    monkeypatch.setenv("EPIREF_FORK", fork)
    os.mkfifo("stuck")
    parent = psutil.Popen([sys.executable, "-c", STUCK])
    with open("stuck", "rb") as held_open_by_the_child:
        assert held_open_by_the_child.read(3) == b"now"
        assert len(parent.children()) == 1
        parent.kill()
        parent.wait()
        assert select.select([held_open_by_the_child], [], [], 20)[0]
        assert held_open_by_the_child.read() == b""


def test_a_windows_command_loses_its_quotes_and_keeps_its_backslashes(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr("shutil.which", lambda name: name)
        patch.setattr(sys, "platform", "win32")
        program = Program.parse(r'"C:\Program Files\geod.exe" -f "%.9f km" C:\data\#1')
    assert program.words == (r"C:\Program Files\geod.exe", "-f", "%.9f km", r"C:\data\#1")
