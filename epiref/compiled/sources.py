"""The source files and the compiler flags of a build, as the user gave them."""

import os
from collections.abc import Sequence
from pathlib import Path

from epiref.compiled.compilers import is_shared_library, language_of
from epiref.errors import EpirefError
from epiref.processes.command_lines import split_words

_PREBUILT = (".o", ".obj", ".a")
_FOLDER_FLAGS = ("-I", "-L", "-isystem", "-iquote")


def resolve_files(names: Sequence[str]) -> list[Path]:
    """Check that each file exists and can be built, and return absolute paths without repeats."""
    for name in names:
        path = Path(name)
        if not path.is_file():
            raise EpirefError(f"there is no file {name}")
        if not (language_of(path) or is_shared_library(path) or path.suffix in _PREBUILT):
            raise EpirefError(f"--link {name}: it is no source file, object file or library")
    return list(dict.fromkeys(Path(os.path.abspath(name)) for name in names))


def parse_build_flags(text: str) -> list[str]:
    """Split --build-flags, and make each path absolute, as the compiler runs in another folder."""
    try:
        command = split_words(text)
    except ValueError as error:
        raise EpirefError(f"--build-flags {text!r}: {error}") from None
    return [_make_path_absolute(*pair) for pair in zip(["", *command], command, strict=False)]


def _make_path_absolute(previous: str, word: str) -> str:
    """Make any path in one word of the flags absolute. `previous` is the word before it."""
    for flag in _FOLDER_FLAGS:
        if word.startswith(flag) and word != flag:
            return flag + os.path.abspath(word.removeprefix(flag))
    is_path = previous in _FOLDER_FLAGS or (os.path.isfile(word) and previous != "-x")
    return os.path.abspath(word) if is_path else word
