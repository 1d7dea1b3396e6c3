"""A run that is cut short says so, and leaves no process behind."""

import os
import signal
import subprocess
import sys
import time

import psutil
import pytest
from conftest import EPIREF

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="/dev/full, and Linux's limits")
SWEEP = pytest.mark.sweep


def shell(line, folder, unbuffered="", **options):
    """Run a line of sh in which "$@" is epiref."""
    # Under a limit on the size of files, Python would store cut bytecode, and break later tests.
    environment = os.environ | {"PYTHONUNBUFFERED": unbuffered, "PYTHONDONTWRITEBYTECODE": "1"}
    command = ["sh", "-c", line, "sh", *EPIREF]
    return subprocess.run(
        command, cwd=folder, env=environment, stderr=subprocess.PIPE, encoding="utf-8", **options
    )


@pytest.mark.parametrize("unbuffered", ["1", pytest.param("", marks=SWEEP)])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('ulimit -f 1; "$@" audit --help > out', "File too large"),
        ('ulimit -f 1; "$@" convert e.csv --from tokyo --to jgd2000 > out', "File too large"),
        ('"$@" --version > /dev/full', "No space left on device"),
        ('"$@" --version >&-', "Bad file descriptor"),
        pytest.param('"$@" methods --format csv > /dev/full', "No space left", marks=SWEEP),
        pytest.param('ulimit -f 1; "$@" traveltimes --model 5/3 > out', "too large", marks=SWEEP),
    ],
)
def test_cut_output_is_one_line_and_status_2(tmp_path, write, line, cause, unbuffered):
    write("e.csv", [(35.12345, 135.12345)] * 100)
    done = shell(line, tmp_path, unbuffered)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2
    assert message.startswith("epiref: cannot write to standard output")
    assert cause in message


def test_a_closed_pipe_is_not_taken_for_a_verdict(tmp_path):
    reader, writer = os.pipe()
    os.close(reader)
    done = shell('"$@" --help 2>&1', tmp_path, stdout=writer)
    os.close(writer)
    assert done.returncode == 2


def test_a_damaged_installation_is_not_taken_for_ctrl_c(tmp_path):
    (tmp_path / "pyproj.py").write_text("raise EOFError('marshal data too short')", "utf-8")
    done = shell('PYTHONPATH=.:$PYTHONPATH "$@" distance 1 2 3 4', tmp_path)
    assert done.stderr.splitlines()[-1] == "EOFError: marshal data too short"
    assert done.returncode not in (0, 130)


# Each starts a process in a session of its own, says so, and then waits.
CODE = {
    "slow.sh": "setsid sh -c 'touch busy; exec sleep 1000' & wait",
    "slow.py": "import os\ndef f(a, b, c, d): os.system('sh slow.sh')",
}
FROM_PYTHON = "import epiref; epiref.audit(command='sh slow.sh', timeout_s=900)"


@pytest.mark.parametrize(
    ("command", "number", "status"),
    [
        ([*EPIREF, "audit", "--command", "sh slow.sh", "--timeout", "900"], "SIGHUP", 130),
        ([sys.executable, "-c", FROM_PYTHON], "SIGTERM", -15),
        pytest.param(
            [*EPIREF, "audit", "slow.py:f", "--timeout", "900"], "SIGTERM", 130, marks=SWEEP
        ),
    ],
)
def test_a_signal_leaves_no_process(tmp_path, command, number, status):
    for name, text in CODE.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    number = signal.Signals[number]
    process = psutil.Popen(
        command, cwd=tmp_path, preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    )
    while not (tmp_path / "busy").exists():
        assert process.poll() is None
        time.sleep(0.05)
    family = process.children(recursive=True)
    process.send_signal(number)
    assert process.wait(60) == status
    assert len(family) >= 2
    assert all(p.status() == psutil.STATUS_ZOMBIE for p in psutil.wait_procs(family, 1)[1])
