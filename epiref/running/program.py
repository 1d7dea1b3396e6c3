"""Calling a program in any language, over its standard input and output."""

import os
import re
import shutil
import sys
from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeAlias

import numpy as np

from epiref.earth.ellipsoid import WGS84, Ellipsoid
from epiref.earth.pairs import Floats
from epiref.errors import EpirefError
from epiref.plugins.method import Method
from epiref.plugins.quantities import (
    DESTINATION,
)
from epiref.plugins.signature import Calling, Pick
from epiref.processes import groups
from epiref.processes.command_lines import split_words
from epiref.running import destinations
from epiref.running.answers import MOST_STRAYS, Answers, BatchFailed, NoAnswer
from epiref.running.failures import answer_in_parts
from epiref.running.unpacking import MOST_ITEMS

Shape: TypeAlias = tuple[bool, ...]  # whether each field of a line is a number


@dataclass(frozen=True)
class Program:
    """A command line. It is split as a shell would split it, but no shell runs it."""

    words: tuple[str, ...]

    @classmethod
    def parse(cls, command: str) -> "Program":
        try:
            words = split_words(command)
        except ValueError as error:
            raise EpirefError(f"--command {command!r}: {error}") from None
        program = find_program(words[0]) if words else None
        if not program:
            raise EpirefError(f"--command {command!r}: no such program, or it is not executable")
        return cls((program, *words[1:]))

    def __call__(self, text: str, timeout_s: float) -> list[str]:
        """Run the program once on the input, and return the lines it writes, less blank ones."""
        try:
            status, output, errors = groups.run(self.words, text.encode("ascii"), timeout_s)
        except OSError as error:
            raise EpirefError(f"cannot run {self.words[0]}: {error.strerror}") from None
        if status is None:
            hang = NoAnswer("hang", f"did not finish within {timeout_s:g} s")
            raise BatchFailed(hang, suspect=output.count(b"\n"))
        lines = [line for line in output.decode("utf-8", "replace").splitlines() if line.strip()]
        if status:
            if status < 0:
                reason = f"died of signal {-status}"
            elif crash := groups.crash_name(status):
                reason = f"crashed ({crash})"
            else:
                reason = f"exited with status {status}"
            last = errors.decode("utf-8", "replace").strip().splitlines()[-1:]
            raise BatchFailed(
                NoAnswer("crash", ": ".join([reason, *last])[:240]), suspect=len(lines)
            )
        return lines


def find_program(name: str) -> str | None:
    """The name by which to start a program, or None if there is no such program."""
    if sys.platform != "win32":
        return name if shutil.which(name) else None
    # Windows would search other folders before the PATH, and cmd takes / for the start of a flag.
    name = name.replace("/", os.sep)
    return shutil.which(name) or shutil.which(f"{name}.exe")


def from_program(command: str, calling: Calling) -> Method:
    if calling.call:
        raise EpirefError("--call is for Python functions; a program reads lines")
    if calling.gaps:
        raise EpirefError("_ in the order is for functions and routines; a program reads lines")
    program = Program.parse(command)
    return Method(name=command, function=program, calling=calling, spec=("--command", command))


@dataclass(frozen=True)
class ProgramCaller:
    """A program, and the columns to pick from each line that it writes."""

    program: Program
    calling: Calling
    picks: tuple[Pick, ...] = (None,)
    ellipsoid: Ellipsoid = WGS84  # that of the reference
    shape: Shape = ()  # of a line of its answers, once it has been probed
    style = "lines"

    def probed(self, ordinary: Sequence[Floats]) -> "ProgramCaller":
        """The same caller, knowing what a line of the program's answers looks like."""
        with suppress(BatchFailed):
            return replace(self, shape=self._usual_shape(ordinary))
        return self

    @property
    def _columns_read(self) -> tuple[Pick, ...]:
        """The columns of the output that are read."""
        return self.calling.point_picks if self.calling.judged == DESTINATION else self.picks

    def __call__(self, columns: Sequence[Floats]) -> Answers:
        lines = self._input_lines(columns)
        answers = answer_in_parts(
            partial(self._attempt, lines), len(lines), len(self._columns_read)
        )
        if self.calling.judged == DESTINATION:
            return destinations.with_misses(answers, columns, self.calling, self.ellipsoid)
        return answers

    def _attempt(self, lines: list[str], rows: slice) -> Answers:
        written, count = (
            self.program("".join(lines[rows]), self.calling.timeout_s),
            len(lines[rows]),
        )
        strays: dict[str, int] = {}
        if len(written) > count:
            written, strays = self._without_strays(written, count)
        if len(written) != count:
            shown = "".join(f", {line.strip()!r:.60}" for line in written[:MOST_STRAYS])
            raise BatchFailed(NoAnswer("crash", f"wrote {len(written)} lines for one pair{shown}"))
        answers = Answers(np.array([self._numbers(line) for line in written]), count, strays=strays)
        for row in np.flatnonzero(~np.isfinite(answers.values).all(axis=1)).tolist():
            answers.reasons[row] = self._why_no_number(written[row])
        return answers

    def _without_strays(self, written: list[str], count: int) -> tuple[list[str], dict[str, int]]:
        """Part the answers from other lines. If too few or too many remain, all are kept."""
        kept: list[str] = []
        strays: dict[str, int] = {}
        for line in written:
            if _shape_of(line) == self.shape:
                kept.append(line)
            elif len(strays) < MOST_STRAYS:
                strays.setdefault(line.strip(), min(len(kept), count - 1))
        return (kept, strays) if len(kept) == count else (written, {})

    def _why_no_number(self, line: str) -> NoAnswer:
        needed = self._columns_read if self.calling.judged == DESTINATION else self.picks[:1]
        pick, wrote = max(int(each or 0) for each in needed), f"wrote {line.strip()!r:.60}"
        if pick >= len(_split_fields(line)):
            return NoAnswer("no such item", f"{wrote} with no item {pick}")
        return NoAnswer("bad result", wrote)

    def items(self, columns: Sequence[Floats]) -> list[Pick]:
        """List the output's columns, or none if the program fails; `BatchFailed` if it hangs."""
        try:
            return list(range(min(len(self.shape or self._usual_shape(columns)), MOST_ITEMS)))
        except BatchFailed as failure:
            if failure.reason.kind == "hang":
                raise
            return []

    def _usual_shape(self, columns: Sequence[Floats]) -> Shape:
        """Find the shape of a line of answers: one for each pair, with a number to pick."""
        lines = self._input_lines(columns)
        written = self.program("".join(lines), self.calling.timeout_s)
        counts = Counter(map(_shape_of, written))
        if len(written) <= len(lines):
            return max(counts, key=counts.__getitem__, default=())
        column = self._columns_read[0] if isinstance(self._columns_read[0], int) else 0
        shapes = [x for x in counts if counts[x] == len(lines) and any(x[column:][:1])]
        if len(shapes) > 1:
            shown = (next(x for x in written if _shape_of(x) == shape).strip() for shape in shapes)
            raise EpirefError(
                f"{self.program.words[0]} writes several lines of numbers for each pair, as in "
                f"{' and '.join(map(repr, shown))}; send all but the answer to standard error"
            )
        return shapes[0] if shapes else ()

    def _input_lines(self, columns: Sequence[Floats]) -> list[str]:
        """Write the program's input, a line for each pair."""
        arguments = self.calling.arguments(columns, self.ellipsoid)
        texts = (map(_plain_decimal, column.tolist()) for column in arguments)
        return [" ".join(row) + "\n" for row in zip(*texts, strict=True)]

    def _numbers(self, line: str) -> list[float]:
        fields = _split_fields(line)
        numbers = []
        for pick in self._columns_read:
            try:
                numbers.append(float(fields[int(pick or 0)]))
            except (IndexError, ValueError):
                numbers.append(np.nan)
        return numbers


def _plain_decimal(value: float) -> str:
    """Write a number in full with no exponent. GeodSolve would take 8e-05 for 8°E − 5."""
    text = repr(value)
    return np.format_float_positional(value, trim="0") if "e" in text else text


def _shape_of(line: str) -> Shape:
    return tuple(map(_is_number, _split_fields(line)))


def _is_number(field: str) -> bool:
    """Whether a field is a number, NaN, or the stars that Fortran writes when it does not fit."""
    try:
        float(field.strip("*") or 0)
    except ValueError:
        return False
    return True


def _split_fields(line: str) -> list[str]:
    """Split a line into fields, and turn Fortran's 1.5D+02 into 1.5E+02.

    A comma separates fields, unless it can only be a decimal mark.
    """
    decimal = "." not in line and not re.search(r",\s|\s,|,\S*,", line)
    return line.replace(",", "." if decimal else " ").upper().replace("D", "E").split()
