"""A file as lines of text, in whatever encoding it was saved."""

import codecs
import io
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from epiref.errors import EpirefError

MAX_LINE = 65_536  # characters
_HEAD = 8192
_SAMPLE = 100_000
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_PACKED = {b"PK\x03\x04": "a workbook or a zip file", b"\x1f\x8b": "gzipped", b"%PDF": "a PDF"}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_LEGACY = ("cp932", "cp950", "gbk", "euc_jp", "cp1252")
_SUPERSETS = {"shift_jis": "cp932", "big5": "cp950"}  # what Windows writes under those names
_WESTERN = re.compile(rb"[\xc0-\xff\x8a\x8e\x9a\x9e\x91-\x94\x96\x97\xa0\xb0\xb1\xb4\xb5\xba\x80]")


@dataclass(frozen=True)
class Text:
    """An open file, and one way to decode it. Bytes that do not decode survive a round trip."""

    name: str
    file: IO[bytes]
    encoding: str
    start: int  # the length of its byte-order mark

    @property
    def errors(self) -> str:
        return (
            "surrogatepass" if self.encoding.startswith(("utf-16", "utf-32")) else "surrogateescape"
        )

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, self.errors)

    def raw(self) -> bytes:
        self.file.seek(0)
        return self.file.read()

    def head(self) -> str:
        self.file.seek(self.start)
        return self.file.read(_HEAD).decode(self.encoding, "ignore")

    def lines(self) -> Iterator[tuple[int, str]]:
        """Numbered lines, each with its own ending. Only one pass can be under way at a time."""
        self.file.seek(self.start)
        reader = io.TextIOWrapper(self.file, self.encoding, self.errors, newline="")
        number = 0
        try:
            while line := reader.readline(MAX_LINE + 2):
                number += 1
                if len(line.rstrip("\r\n")) > MAX_LINE:
                    raise EpirefError(
                        f"{self.name}, line {number}: over the limit of {MAX_LINE:,} characters"
                    )
                yield number, line
        except UnicodeError:
            raise EpirefError(f"{self.name}: it is cut short, or is not {self.encoding}") from None
        finally:
            if not self.file.closed:
                reader.detach()


@contextmanager
def readings(path: Path, encoding: str | None) -> Iterator[list[Text]]:
    """The file under each encoding that it may have, likeliest first."""
    with ExitStack() as stack:
        try:
            file: IO[bytes] = stack.enter_context(path.open("rb"))
            head = file.read(_HEAD)
            known, start = _evident(path, head, encoding)
            if not file.seekable():  # a pipe
                pipe, file = file, stack.enter_context(tempfile.TemporaryFile())
                file.write(head)
                shutil.copyfileobj(pipe, file)
            names = [known] if known else _guesses(_not_ascii(file))
        except OSError as error:
            raise EpirefError(f"cannot read {path}: {error.strerror}") from None
        yield [Text(str(path), file, name, start) for name in names]


def _evident(path: Path, head: bytes, given: str | None) -> tuple[str | None, int]:
    """The encoding if a mark, the user or a pattern of zeros tells it; an error for no text."""
    if not head:
        raise EpirefError(f"{path} is empty")
    if given is not None:
        try:
            "".encode(given)
            given = codecs.lookup(given).name.removesuffix("-sig")
        except (LookupError, ValueError):
            raise EpirefError(
                f"unknown encoding {given!r}; try utf-8, shift_jis, big5 or cp1252"
            ) from None
    mark = next((mark for mark in _MARKS if head.startswith(mark)), b"")
    even, odd = head[::2].count(0), head[1::2].count(0)
    name = _MARKS.get(mark) or _SUPERSETS.get(given or "", given)
    if name in (None, "utf-16") and max(even, odd) > len(head) / 8:
        name = "utf-16-le" if odd > even else "utf-16-be"
    text = head[len(mark) :].decode(name or "latin-1", "ignore")
    packed = next((what for magic, what in _PACKED.items() if head.startswith(magic)), None)
    if packed or len(_CONTROLS.findall(text)) > 1 + len(text) / 100:
        raise EpirefError(f"{path} is {packed or 'binary'}, not text; unpack it, or save it as CSV")
    return name, len(mark)


def _not_ascii(file: IO[bytes]) -> list[bytes]:
    """Lines that have bytes beyond ASCII: up to a sample's worth, from anywhere in the file."""
    file.seek(0)
    found: list[bytes] = []
    size = 0
    while size < _SAMPLE and (block := file.read(1 << 16) + file.readline(MAX_LINE)):
        if not block.isascii():
            lines = [line for line in block.splitlines() if not line.isascii()]
            found, size = found + lines, size + sum(map(len, lines))
    return found


def _decodes(lines: list[bytes], encoding: str) -> float:
    return sum("\ufffd" not in line.decode(encoding, "replace") for line in lines) / len(lines)


def _guesses(lines: list[bytes]) -> list[str]:
    if not lines or _decodes(lines, "utf-8") >= 0.7:  # a stray byte does not make it a code page
        return ["utf-8"]
    sample = b"\n".join(lines)
    possible = [name for name in _LEGACY if _decodes(lines, name) >= 0.95] or ["cp1252"]
    high = re.findall(rb"[\x80-\xff]", sample)
    # Statistics fail on a few short names, so the plain signs go first: Western accents come
    # singly, and Chinese read as Shift-JIS is full of half-width kana.
    western = len(_WESTERN.findall(sample)) >= 0.95 * len(high) and not re.search(
        rb"[\x80-\xff]{4}", sample
    )
    if western:
        first = "cp1252"
    elif "cp932" in possible and not re.search("[\uff61-\uff9f]", sample.decode("cp932", "ignore")):
        first = "cp932"
    else:
        from charset_normalizer import from_bytes

        wide = [name for name in possible if name != "cp1252"]
        best = from_bytes(sample, cp_isolation=wide).best() if wide and len(high) > 200 else None
        first = best.encoding if best else "cp950" if "cp950" in possible else possible[0]
    return sorted(possible, key=lambda name: name != first)
