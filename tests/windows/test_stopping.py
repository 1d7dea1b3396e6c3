"""On Windows too, code that hangs or crashes is stopped, and no process outlives a run."""

import os
import signal
import subprocess
import time
from contextlib import suppress
from pathlib import Path

import psutil
import pytest
from wine import needs_wine, on_windows

pytestmark = needs_wine
CODE = """
import ctypes, faulthandler, os, subprocess, sys, time

def start_and_wait(*pair):
    subprocess.run([sys.executable, "-c", "import time; open('busy', 'wb'); time.sleep(900)"])

def waits_on_many(lat1, lon1, lat2, lon2):
    if len(lat1) > 2000:
        start_and_wait()
    return 0 * lat1

def at_the_pole(event):
    def distance(lat1, lon1, lat2, lon2):
        if float(lat2) == 90:
            event()
        return 111.0 * abs(lat2 - lat1)
    return distance

hangs = at_the_pole(lambda: sum(range(10**15)))  # in C, where no other thread of Python can run
crashes = at_the_pole(faulthandler._read_null)

if __name__ == "__main__":
    for line in sys.stdin:
        print(at_the_pole(start_and_wait)(*map(float, line.split())), flush=True)
"""
TO_THE_POLE = ("distance", 80, 0, 90, 0)
PAIRS = "[(0, 0, 1, 0), (0, 0, 2, 0), (80, 0, 90, 0), (0, 0, 3, 0)]"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    """Work in a new folder, by which this test's processes are known, and leave none of them."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("EPIREF_TEST", str(tmp_path))
    Path("faulty.py").write_text(CODE, encoding="utf-8")
    yield
    left = psutil.wait_procs(processes_of_this_test(), timeout=20)[1]
    left = [each for each in left if each.status() != psutil.STATUS_ZOMBIE]
    for process in left:
        process.kill()
    assert left == []


def processes_of_this_test():
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error):
            is_ours = process.environ().get("EPIREF_TEST") == os.environ["EPIREF_TEST"]
            if is_ours and process.name() in ("python.exe", "epiref.exe"):
                found.append(process)
    return found


def started(*arguments):
    """Start epiref, and wait until the code under audit has started a process of its own."""
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    command = ["wine", "epiref", *map(str, arguments), "--timeout", "900"]
    process = subprocess.Popen(command, start_new_session=True, **pipes)
    while not Path("busy").exists():
        assert process.poll() is None, process.communicate()
        time.sleep(0.05)
    # A signal to the first group cannot reach them all, so it is epiref that must end the rest.
    assert len({os.getpgid(each.pid) for each in processes_of_this_test()}) > 1
    return process


def test_a_hang_is_traced_to_its_pair():
    script = (
        f"import epiref; domain = epiref.Domain(pairs={PAIRS}); "
        "found = epiref.audit('faulty.py:hangs', '9 km', domain, timeout_s=1, effort='light'); "
        "print(found.verdict, found.unanswered.lat2, found.unanswered.reason)"
    )
    done = on_windows("python", "-c", script)
    assert done.out == "refuted 90.0 did not return within 1 s\n", done.err


def test_a_crash_is_named():
    done = on_windows("epiref", *TO_THE_POLE, "--method", "faulty.py:crashes")
    assert "crashed the process (access violation)" in done.words, done


def test_a_program_that_hangs_is_stopped_with_all_that_it_started():
    named = ("--command", "python faulty.py", "--timeout", 4)
    done = on_windows("epiref", *TO_THE_POLE, *named)
    assert "did not finish within 4 s" in done.words, done
    assert Path("busy").exists()


@pytest.mark.parametrize(
    "arguments",
    [
        ["audit", "faulty.py:waits_on_many", "--jobs", 2],
        [*TO_THE_POLE, "--command", "python faulty.py"],
    ],
    ids=["workers", "program"],
)
def test_ctrl_c_ends_a_run_cleanly(arguments):
    process = started(*arguments)
    os.killpg(process.pid, signal.SIGINT)  # as a terminal does; Wine makes Ctrl-C of it
    _, errors = process.communicate(timeout=60)
    assert (process.returncode, errors.strip()) == (130, b"epiref: interrupted")


def test_nothing_is_left_when_epiref_is_killed():
    with started(*TO_THE_POLE, "--method", "faulty.py:start_and_wait") as process:
        os.killpg(process.pid, signal.SIGKILL)
