"""Calling a program in any language, over its standard input and output."""

import os
import re
import shlex
import shutil
import signal
import subprocess
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.plugins.method import Calling, Method
from epiref.running.answers import Answers, BatchFailed, narrow
from epiref.running.calling import NO_ITEM, Pick

_MOST_FAILURES = 3  # in one batch: each takes dozens of launches to pin down
_RUNNING: set["subprocess.Popen[bytes]"] = set()


@dataclass(frozen=True)
class Program:
    """A command line. It is split as a shell would split it, but no shell runs it."""

    words: tuple[str, ...]

    @classmethod
    def parse(cls, command: str) -> "Program":
        try:
            words = shlex.split(command, posix=os.name == "posix")
        except ValueError as error:
            raise EpirefError(f"--command {command!r}: {error}") from None
        if not words or not shutil.which(words[0]):
            raise EpirefError(f"--command {command!r}: no such program, or it is not executable")
        return cls(tuple(words))

    def __call__(self, text: str, timeout_s: float) -> list[str]:
        """The lines, other than blank ones, that one run writes for the given input."""
        pipe = subprocess.PIPE
        try:
            process = subprocess.Popen(
                self.words, stdin=pipe, stdout=pipe, stderr=pipe, start_new_session=True
            )
        except OSError as error:
            raise EpirefError(f"cannot run {self.words[0]}: {error.strerror}") from None
        _RUNNING.add(process)
        with process:
            try:
                output, complaint = process.communicate(text.encode(), timeout_s)
            except subprocess.TimeoutExpired as late:
                reason = f"did not finish within {timeout_s:g} s"
                reached = (late.stdout or b"").count(b"\n")
                raise BatchFailed(reason, hung=True, suspect=reached) from None
            finally:
                _kill(process)
                _RUNNING.discard(process)
        lines = [line for line in output.decode(errors="replace").splitlines() if line.strip()]
        if status := process.returncode:
            reason = f"exited with status {status}" if status > 0 else f"died of signal {-status}"
            last = complaint.decode(errors="replace").strip().splitlines()[-1:]
            raise BatchFailed(": ".join([reason, *last])[:240], suspect=len(lines))
        return lines


def from_program(command: str, calling: Calling) -> Method:
    if calling.call:
        raise EpirefError("--call is for Python functions; a program reads lines")
    program = Program.parse(command)
    return Method(name=command, function=program, calling=calling, spec=("--command", command))


def _kill(process: "subprocess.Popen[bytes]") -> None:
    with suppress(OSError):
        if hasattr(os, "killpg"):
            os.killpg(process.pid, signal.SIGKILL)  # with whatever it started
        else:
            process.kill()


def kill_running() -> None:
    """End every program that this process is waiting for."""
    for process in list(_RUNNING):
        _kill(process)


@dataclass(frozen=True)
class ProgramCaller:
    """A program, and the columns to pick from each line that it writes."""

    program: Program
    calling: Calling
    picks: tuple[Pick, ...] = (None,)

    def __call__(self, columns: Sequence[Floats]) -> Answers:
        if self.calling.order == "lonlat":
            columns = [columns[1], columns[0], columns[3], columns[2]]
        rows = zip(*(column.tolist() for column in columns), strict=True)
        lines = ["{!r} {!r} {!r} {!r}\n".format(*row) for row in rows]
        answers = Answers.blank(len(lines), len(self.picks))
        unreadable: dict[int, str] = {}

        def attempt(part: slice) -> Floats:
            written = self.program("".join(lines[part]), self.calling.timeout_s)
            if len(written) != part.stop - part.start:
                raise BatchFailed(f"wrote {len(written)} lines for one pair")
            values = np.array([self._numbers(line) for line in written])
            for row in np.flatnonzero(~np.isfinite(values[:, 0])).tolist():
                pick = int(self.picks[0] or 0)
                lacking = f" {NO_ITEM} {pick}" * (pick >= len(_fields(written[row])))
                unreadable[part.start + row] = f"wrote {written[row].strip()!r:.60}{lacking}"
            return values

        narrow(attempt, answers, _MOST_FAILURES)
        answers.reasons |= unreadable
        return answers

    def _numbers(self, line: str) -> list[float]:
        fields = _fields(line)
        numbers = []
        for pick in self.picks:
            try:
                numbers.append(float(fields[int(pick or 0)]))
            except (IndexError, ValueError):
                numbers.append(np.nan)
        return numbers


def _fields(line: str) -> list[str]:
    """A comma parts fields, unless it can only be a decimal mark. Fortran writes 1.5D+02."""
    decimal = "." not in line and not re.search(r",\s|\s,|,\S*,", line)
    return line.replace(",", "." if decimal else " ").upper().replace("D", "E").split()
