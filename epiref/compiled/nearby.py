"""Finding the includes, modules and callees of a source file in the folders around it."""

import os
import re
import tempfile
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from epiref.compiled import source_text
from epiref.compiled.compilers import is_header, language_of
from epiref.errors import EpirefError

MAX_SOURCES, MAX_FOLDERS = 2000, 500
_MAX_DEPTH = 2  # of folders inside the source's own, or inside one that is beside it
_LEVELS_FOR_INCLUDES = 3  # as for src/hypoDD/dist.f, whose includes are in ../../include


class Nearby:
    """The files in a source's own folder and in those beside it. They are listed on first use."""

    def __init__(self, source: Path) -> None:
        self.folder = source.parent
        self._reached_limit = False

    @cached_property
    def _parents(self) -> list[Path]:
        """The folders above the source's that may still be part of its project, nearest first."""
        shared = {Path(os.path.expanduser("~")), Path(tempfile.gettempdir())}
        parents: list[Path] = []
        folder = self.folder
        while len(parents) < _LEVELS_FOR_INCLUDES:
            is_top = folder in shared or os.path.exists(folder / ".git")
            folder = folder.parent
            if is_top or folder in shared or folder == folder.parent:
                break
            parents.append(folder)
        return parents

    @cached_property
    def files(self) -> list[Path]:
        """The files of the nearest folders, up to the limits. Hidden folders are passed over."""
        queue = deque([(self.folder, 0), *((parent, -1) for parent in self._parents[:1])])
        files: list[Path] = []
        folders = sources = 0
        while queue and folders < MAX_FOLDERS:
            folder, depth = queue.popleft()
            folders += 1
            for entry in _entries(folder):
                path = Path(entry.path)
                if entry.is_dir(follow_symlinks=False):
                    if depth < _MAX_DEPTH and path != self.folder:
                        queue.append((path, depth + 1))
                    continue
                sources += language_of(path) is not None
                if sources > MAX_SOURCES:
                    self._reached_limit = True
                    return files
                files.append(path)
        self._reached_limit = bool(queue)
        return files

    @property
    def extent(self) -> str:
        """Words for where the search looked, which follow "in"."""
        words = "its folder or those beside it" if self._parents else "its folder"
        if self.files and self._reached_limit:
            words += f" (the search stops at {MAX_SOURCES:,} sources or {MAX_FOLDERS} folders)"
        return words

    def include_folder(self, name: str) -> Path | None:
        """Find the folder in which the compiler would find an include, such as geo/earth.h."""
        parts = Path(name).parts
        folders = [
            path.parents[len(parts) - 1]
            for path in self.files
            if path.parts[-len(parts) :] == parts
        ]
        for parent in self._parents:
            folders += [parent, parent / "include", parent / "inc"]
        found = {folder / name: folder for folder in folders if os.path.isfile(folder / name)}
        choices = without_copies(list(found))
        if len(choices) > 1:
            option = f"--build-flags -I{shown(found[choices[0]])}"
            raise several_candidates(f"the include {name}", choices, option)
        return found[choices[0]] if choices else None

    def module_source(self, module: str) -> Path | None:
        """Find the file that defines a Fortran module."""
        found = self.sources_with(module, lambda path: module in source_text.modules_defined(path))
        if len(found) > 1:
            raise several_candidates(f"the module {module}", found, f"--link {shown(found[0])}")
        return found[0] if found else None

    def symbol_sources(self, symbol: str) -> list[Path]:
        """List the files that seem to define a symbol, named as the linker names it."""
        if in_module := re.match(r"__(\w+)_MOD_", symbol):
            source = self.module_source(in_module[1])
            return [source] if source else []
        c_name = re.split("::| ", re.split("[(<]", symbol)[0])[-1]  # arc, of int geo::arc<T>(T)
        fortran_name = symbol.removesuffix("_").lower()

        def defines(path: Path) -> bool:
            is_fortran = language_of(path) == "Fortran"
            name = fortran_name if is_fortran else c_name
            for each in source_text.definitions(path):
                if each.name == name and each.is_global and each.kind != "module":
                    return True
            return not is_fortran and source_text.defines_c_variable(path, name)

        return self.sources_with(c_name.removesuffix("_"), defines)

    def sources_with(self, word: str, test: Callable[[Path], bool]) -> list[Path]:
        """List the sources that contain a word, in any case, and pass a slower test."""
        found = []
        for path in self.files:
            if language_of(path) and not is_header(path) and os.path.isfile(path):
                with suppress(OSError):
                    if word.lower().encode() in path.read_bytes().lower() and test(path):
                        found.append(path)
        return without_copies(found)


def _entries(folder: Path) -> "list[os.DirEntry[str]]":
    """List a folder's entries that are not hidden, by name. One that cannot be read has none."""
    try:
        with os.scandir(folder) as entries:
            visible = [entry for entry in entries if not entry.name.startswith(".")]
    except OSError:
        return []
    return sorted(visible, key=lambda entry: entry.name)


def without_copies(paths: Sequence[Path]) -> list[Path]:
    """Keep the first of any files that have the same contents."""
    by_contents: dict[bytes, Path] = {}
    for path in paths:
        with suppress(OSError):
            by_contents.setdefault(path.read_bytes(), path)
    return list(by_contents.values())


def relative(path: Path, start: Path) -> str:
    """Write a path from a folder, with `/`. On another drive of Windows, it stays whole."""
    try:
        return Path(os.path.relpath(path, start)).as_posix()
    except ValueError:
        return path.as_posix()


def shown(path: Path) -> str:
    """Write a path as the user would type it in the working folder."""
    return min(relative(path, Path.cwd()), path.as_posix(), key=len)


def several_candidates(what: str, paths: Sequence[Path], option: str) -> EpirefError:
    return EpirefError(
        f"{len(paths)} different files have {what}: {', '.join(map(shown, paths))}. Choose one, "
        f"as with {option}"
    )
