"""The files behind a path: itself, standard input, or those in a folder or an archive."""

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

MAX_UNPACKED = 1_000_000_000  # bytes, for all that one path unpacks to
_MOST_LAYERS = 3  # archives within archives
_STREAMS: dict[bytes, Callable[[IO[bytes]], Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9]1AY": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_DOCUMENT_PARTS = {"[Content_Types].xml", "mimetype"}  # a zip file with these is a workbook or such
# A zip file raises RuntimeError for a password, or for a compression that Python lacks.
_DAMAGE = (
    *(OSError, EOFError, RuntimeError),
    *(zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError),
)


@dataclass(frozen=True)
class OpenFile:
    """An open file that can be read more than once."""

    name: str
    file: IO[bytes]
    among_others: bool = False  # it was found in a folder or an archive, and not named

    def head(self, size: int = 8192) -> bytes:
        self.file.seek(0)
        return self.file.read(size)


def open_files(path: Path) -> Iterator[OpenFile]:
    """Each file in turn. One is closed when the next is asked for."""
    unpacker, folder = _Unpacker(), path.is_dir()
    if str(path) == "-":
        yield from unpacker.copied(sys.stdin.buffer, "standard input", False, 0)
        return
    inside = (p for p in path.rglob("*") if p.is_file() and not _hidden(p.relative_to(path)))
    for each in sorted(inside) if folder else [path]:
        try:
            with each.open("rb") as file:
                if file.seekable():
                    yield from unpacker.unpacked(OpenFile(str(each), file, folder), 0)
                else:
                    yield from unpacker.copied(file, str(each), folder, 0)
        except OSError as error:
            raise EpirefError(f"cannot read {each}: {error.strerror}") from None


def _hidden(path: Path | str) -> bool:
    return any(re.match(r"\.[^.]|__MACOSX", part) for part in PurePosixPath(path).parts)


def _too_large(name: str) -> EpirefError:
    return EpirefError(f"{name} unpacks to over the limit of {MAX_UNPACKED / 1e9:g} GB")


@dataclass
class _Unpacker:
    """Copies go to nameless scratch files, so no name inside an archive reaches the disk."""

    written: int = 0

    def copied(self, stream: IO[bytes], name: str, among: bool, depth: int) -> Iterator[OpenFile]:
        with tempfile.TemporaryFile() as copy:
            while block := stream.read(1 << 20):
                self.written += len(block)
                if self.written > MAX_UNPACKED:
                    raise _too_large(name)
                copy.write(block)
            yield from self.unpacked(OpenFile(name, copy, among), depth)

    def unpacked(self, source: OpenFile, depth: int) -> Iterator[OpenFile]:
        packed = False
        try:
            for stream, name, among in _members(source):
                packed = True
                if depth == _MOST_LAYERS:
                    raise EpirefError(f"{name} is packed over {_MOST_LAYERS} times; unpack it")
                with stream:
                    yield from self.copied(stream, name, among or source.among_others, depth + 1)
        except _DAMAGE as error:
            raise EpirefError(
                f"{source.name} is an archive or a workbook that cannot be unpacked: "
                f"{summarise(error)}"
            ) from None
        if not packed:
            yield source


def _members(source: OpenFile) -> Iterator[tuple[IO[bytes], str, bool]]:
    """What a packed file holds: each stream, its name, and whether there are others."""
    head = source.head(512)
    source.file.seek(0)
    if unpack := next((f for magic, f in _STREAMS.items() if re.match(magic, head)), None):
        yield unpack(source.file), source.name, False
    elif head.startswith(b"PK\x03\x04"):
        with zipfile.ZipFile(source.file) as archive:
            if sum(info.file_size for info in archive.infolist()) > MAX_UNPACKED:
                raise _too_large(source.name)
            if _DOCUMENT_PARTS.isdisjoint(archive.namelist()):
                files = [(info.filename, info) for info in archive.infolist() if not info.is_dir()]
                yield from _visible(source.name, files, archive.open)
    elif head[257:262] == b"ustar":
        with tarfile.open(fileobj=source.file, mode="r:") as bundle:
            entries = [(entry.name, entry) for entry in bundle if entry.isfile()]
            yield from _visible(source.name, entries, bundle.extractfile)


def _visible(
    archive: str, entries: list[tuple[str, Any]], open_entry: Callable[[Any], Any]
) -> Iterator[tuple[IO[bytes], str, bool]]:
    entries = [(name, entry) for name, entry in entries if not _hidden(name)]
    for name, entry in sorted(entries, key=lambda named: named[0]):
        yield open_entry(entry), f"{archive}/{name}", len(entries) > 1
