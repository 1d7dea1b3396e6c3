"""Making an object file from a compiler's assembly language, with two changes to its names.

A routine that is static or private gets a second name, so that it can be called from outside. A
main program is made private, since several of the files may have one. Both are a line of text
here, the same on every system, and neither changes an instruction.
"""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path

from epiref.compiled.compilers import Compiler, run_tool


def flags_to_write(object_file: str) -> list[str]:
    """The flags with which a compiler writes the assembly language for an object file."""
    return ["-S", "-o", Path(object_file).with_suffix(".s").name]


def assemble(
    output: Path, compiler: Compiler, flags: Sequence[str], aliases: Mapping[str, str]
) -> None:
    """Make the object file `output` from the assembly language that was written for it.

    `aliases` maps each new name to the symbol of its routine.
    """
    prefix = compiler.system.symbol_prefix
    text = output.with_suffix(".s").read_text(encoding="utf-8", errors="surrogateescape")
    # Windows marks a name as global twice: with .globl, and with the class 2 after .def.
    text = re.sub(rf"(?m)^\s*\.globa?l\s+{prefix}main(?![\w$.]).*", "", text)
    text = re.sub(r"(?m)^(\s*\.def\s+main;\s*\.scl\s+)2", r"\g<1>3", text)
    for alias, symbol in aliases.items():
        text += f"\n\t.globl {prefix}{alias}\n\t.set {prefix}{alias}, {prefix}{symbol}\n"
    edited = output.with_suffix(".edited.s")
    edited.write_text(text, encoding="utf-8", errors="surrogateescape", newline="\n")
    # The text has its debug information already, so -g0 keeps the assembler from adding its own.
    arguments = [*flags, "-w", "-g0", "-c", "-x", "assembler", edited.name, "-o", output.name]
    run_tool([*compiler.command, *arguments], output.parent, "assemble the routine")
