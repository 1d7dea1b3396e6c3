"""Opening the files behind a path: one file, standard input, a folder or an archive."""

import bz2
import gzip
import lzma
import re
import sys
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path, PurePosixPath
from typing import IO, Any

from epiref.errors import EpirefError, summarise

MAX_UNPACKED = 1_000_000_000  # bytes, summed over everything that one path unpacks to
_MAX_NESTING = 3  # archives within archives
_DECOMPRESSORS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}  # these mark a zip file as a workbook or such
# A zip file raises RuntimeError for a password, or for a compression that Python lacks.
_UNPACKING_ERRORS = (
    *(OSError, EOFError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)


@dataclass(frozen=True)
class OpenFile:
    """An open file that can be read more than once."""

    name: str
    file: IO[bytes]
    among_others: bool = False  # found in a folder or an archive, not named by the user

    def head(self, size: int = 8192) -> bytes:
        self.file.seek(0)
        return self.file.read(size)


def open_files(path: Path) -> Iterator[OpenFile]:
    """Open and unpack each file under a path. A file is closed when the next is asked for."""
    unpacker = _Unpacker()
    if str(path) == "-":
        yield from unpacker.copy_and_unpack(sys.stdin.buffer, "standard input", False, 0)
        return
    is_folder = path.is_dir()
    paths = [path]
    if is_folder:
        files = (found for found in path.rglob("*") if found.is_file())
        shown = (found for found in files if not _is_hidden(found.relative_to(path).as_posix()))
        paths = sorted(shown, key=lambda found: found.parts)  # Windows would ignore their case
    for each in paths:
        try:
            with each.open("rb") as file:
                if file.seekable():
                    yield from unpacker.unpack(OpenFile(each.as_posix(), file, is_folder), 0)
                else:
                    yield from unpacker.copy_and_unpack(file, each.as_posix(), is_folder, 0)
        except OSError as error:
            raise EpirefError(f"cannot read {each}: {error.strerror}") from None


def _is_hidden(path: str) -> bool:
    return any(re.match(r"\.[^.]|__MACOSX", part) for part in PurePosixPath(path).parts)


def _too_large_error(name: str) -> EpirefError:
    return EpirefError(f"{name} unpacks to over the limit of {MAX_UNPACKED / 1e9:g} GB")


@dataclass
class _Unpacker:
    """Unpacks into nameless scratch files, so that no name in an archive reaches the disk."""

    bytes_written: int = 0

    def copy_and_unpack(
        self, stream: IO[bytes], name: str, among_others: bool, depth: int
    ) -> Iterator[OpenFile]:
        with tempfile.TemporaryFile() as copy:
            while block := stream.read(1 << 20):
                self.bytes_written += len(block)
                if self.bytes_written > MAX_UNPACKED:
                    raise _too_large_error(name)
                copy.write(block)
            yield from self.unpack(OpenFile(name, copy, among_others), depth)

    def unpack(self, source: OpenFile, depth: int) -> Iterator[OpenFile]:
        packed = False
        try:
            for stream, name, among_others in _members(source):
                packed = True
                if depth == _MAX_NESTING:
                    raise EpirefError(f"{name} is packed over {_MAX_NESTING} times; unpack it")
                with stream:
                    yield from self.copy_and_unpack(
                        stream, name, among_others or source.among_others, depth + 1
                    )
        except _UNPACKING_ERRORS as error:
            raise EpirefError(
                f"{source.name} is an archive or a workbook that cannot be unpacked: "
                f"{summarise(error)}"
            ) from None
        if not packed:
            yield source


def _members(source: OpenFile) -> Iterator[tuple[IO[bytes], str, bool]]:
    """Yield each stream in a packed file, its name, and whether the file holds other streams."""
    head = source.head(512)
    source.file.seek(0)
    for magic, decompress in _DECOMPRESSORS.items():
        if re.match(magic, head):
            yield decompress(source.file), source.name, False
            return
    if head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(source.file) as archive:
            if sum(info.file_size for info in archive.infolist()) > MAX_UNPACKED:
                raise _too_large_error(source.name)
            if _DOCUMENT_PARTS.isdisjoint(archive.namelist()):
                files = [(info.filename, info) for info in archive.infolist() if not info.is_dir()]
                yield from _open_visible_entries(source.name, files, archive.open)
    elif head[257:262] == b"ustar":
        with tarfile.open(fileobj=source.file, mode="r:") as bundle:
            entries = [(entry.name, entry) for entry in bundle if entry.isfile()]
            yield from _open_visible_entries(source.name, entries, bundle.extractfile)


def _open_visible_entries(
    archive: str, entries: list[tuple[str, Any]], open_entry: Callable[[Any], Any]
) -> Iterator[tuple[IO[bytes], str, bool]]:
    entries = [(name, entry) for name, entry in entries if not _is_hidden(name)]
    for name, entry in sorted(entries, key=lambda named: named[0]):
        yield open_entry(entry), f"{archive}/{name}", len(entries) > 1
