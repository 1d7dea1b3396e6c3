"""All that differs between MATLAB's language, R and Julia, apart from their drivers."""

import os
import shutil
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from epiref.errors import EpirefError

_DRIVERS = Path(__file__).with_name("drivers")


@dataclass(frozen=True, kw_only=True)
class Language:
    """How to start a language's interpreter, and how to write a call in it."""

    name: str
    suffixes: tuple[str, ...]

    variable: str  # of the environment, which may name the interpreter
    programs: tuple[str, ...]  # to look for otherwise
    options: tuple[str, ...]  # of the interpreter, with which it runs the driver
    how_to_get: str

    speed: Literal["looped", "heavy"]  # which sets the size of a search
    tries_arrays: bool  # whether a function is given vectors without being asked to
    broadcasts: bool  # whether a column and a row make a table, as in numpy

    # The forms of source text. `x` holds a batch's arguments, and `i` is the number of the call.
    function: str
    statement: str  # makes a call, which may have no result, and gives a number
    argument: str
    integer: str
    vector: str
    keyword: str
    can_skip_arguments: bool  # as R does in f(a, , c)
    true: str
    false: str
    nothing: str
    quote: str
    escapes: dict[str, str]  # inside a string

    def command(self) -> list[str]:
        """The command that runs the driver. If there is no interpreter, say how to get one."""
        named = os.environ.get(self.variable)
        for program in [named] if named else self.programs:
            if found := shutil.which(program):
                return [os.path.abspath(found), *self.options]
        if named:
            missing = f"{self.variable} is {named!r}, which is no program"
        else:
            missing = f"there is no {self.programs[-1]} on the PATH"
        raise EpirefError(
            f"cannot run {self.name} code: {missing}. Install it with {self.how_to_get}, or give "
            f"its path in {self.variable}"
        )


MATLAB = Language(
    name="MATLAB",
    suffixes=(".m",),
    variable="OCTAVE",
    programs=("octave-cli", "octave"),
    options=("-qWH", "--path", str(_DRIVERS), "--eval", "epiref_driver"),
    how_to_get="`apt install octave` or `brew install octave`, or from octave.org",
    speed="heavy",
    tries_arrays=True,
    broadcasts=True,
    function="@(x, i) {}",
    statement="numel(evalc({quoted}))",
    argument="x{{i, {}}}",
    integer="{}",  # a whole number, as it is typed or loaded, is a double
    vector="[{}]",
    keyword="'{}', {}",
    can_skip_arguments=False,
    true="true",
    false="false",
    nothing="[]",
    quote="'",
    escapes={"'": "''"},
)
R = Language(
    name="R",
    suffixes=(".R", ".r"),
    variable="RSCRIPT",
    programs=("Rscript",),
    options=(str(_DRIVERS / "epiref_driver.R"),),
    how_to_get="`apt install r-base-core` or `conda install r-base`, or from r-project.org",
    speed="looped",
    tries_arrays=True,
    broadcasts=False,
    function="function(x, i) {}",
    statement="{{ {call}; 0 }}",
    argument="x[[{}]][[i]]",
    integer="as.integer({})",
    vector="c({})",
    keyword="{} = {}",
    can_skip_arguments=True,
    true="TRUE",
    false="FALSE",
    nothing="NULL",
    quote='"',
    escapes={"\\": "\\\\", '"': '\\"'},
)
JULIA = Language(
    name="Julia",
    suffixes=(".jl",),
    variable="JULIA",
    programs=("julia",),
    options=("--project=@.", "--color=no", str(_DRIVERS / "epiref_driver.jl")),
    how_to_get="`conda install -c conda-forge julia`, or from julialang.org",
    speed="looped",
    tries_arrays=False,
    broadcasts=True,
    function="(x, i) -> {}",
    statement="({call}; 0)",
    argument="x[{}][i]",
    integer="Base.Int.({})",
    vector="[{}]",
    keyword="{} = {}",
    can_skip_arguments=False,
    true="true",
    false="false",
    nothing="nothing",
    quote='"',
    escapes={"\\": "\\\\", '"': '\\"', "$": "\\$"},
)
LANGUAGES = (MATLAB, R, JULIA)


def script_language(file: str | Path) -> Language | None:
    """The language that a file's suffix stands for, if it is one of these three."""
    return next((each for each in LANGUAGES if Path(file).suffix in each.suffixes), None)
