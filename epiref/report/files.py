"""Writing files so that an interruption or a full disk leaves the earlier ones whole."""

import os
import shutil
import signal
import tempfile
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

from epiref.errors import EpirefError
from epiref.processes.groups import ENDING_SIGNALS


@contextmanager
def _scratch_folder(folder: Path, target: Path) -> Iterator[Path]:
    """Make a scratch folder on the target's own disk, so that a move out of it is atomic."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".epiref-", dir=folder) as scratch:
            yield Path(scratch)
    except OSError as error:
        reason = "it is not a folder" if isinstance(error, FileExistsError) else error.strerror
        raise EpirefError(f"cannot write to {target}: {reason}") from None


def check_writable(folder: Path) -> None:
    """Raise an error if a folder cannot be written to, so that a long run is not wasted."""
    with _scratch_folder(folder, folder):
        pass


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a new file that replaces `path` only if the `with` block ends without an error."""
    if path.exists() and not path.is_file():
        raise EpirefError(f"cannot write to {path}: it is not a regular file")
    real = path.resolve()
    with _scratch_folder(real.parent, path) as scratch:
        with (scratch / "new").open("wb") as file:
            yield file
        if real.exists():
            shutil.copymode(real, scratch / "new")
        os.replace(scratch / "new", real)


def write_folder(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """Write all of the files or none. Other files in the folder are left alone."""
    with _scratch_folder(folder, folder) as scratch:
        for number, (name, data) in enumerate(contents.items()):
            if (folder / name).is_dir():
                raise EpirefError(f"cannot write to {folder / name}: it is a folder")
            (folder / name).parent.mkdir(exist_ok=True)
            encoded = data.encode(errors="replace") if isinstance(data, str) else data
            (scratch / f"{number}.new").write_bytes(encoded)
            if (folder / name).exists():
                shutil.copy2(folder / name, scratch / f"{number}.old")
        with _ignoring_interrupts():
            _move_all_or_none(scratch, [folder / name for name in contents])


def _move_all_or_none(scratch: Path, targets: list[Path]) -> None:
    """Move each N.new to its target. If one fails, put back each N.old that was replaced."""
    moved = []
    try:
        for number, target in enumerate(targets):
            os.replace(scratch / f"{number}.new", target)
            moved.append((scratch / f"{number}.old", target))
    except BaseException:
        for old, target in moved:
            if old.exists():
                os.replace(old, target)
            else:
                target.unlink()
        raise


@contextmanager
def _ignoring_interrupts() -> Iterator[None]:
    """Ignore Ctrl-C, SIGTERM and SIGHUP for the moment that the files take to move."""
    in_main_thread = threading.current_thread() is threading.main_thread()
    numbers = ENDING_SIGNALS if in_main_thread else ()
    handlers = {number: signal.signal(number, signal.SIG_IGN) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
