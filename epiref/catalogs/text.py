"""Reading a file as lines of text, in whatever encoding it was saved."""

import codecs
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import IO

from epiref.catalogs.archives import OpenFile
from epiref.errors import EpirefError

MAX_LINE = 65_536  # characters
_START_BYTES = 8192
_HEAD_BYTES = 65_536  # HYPO71 prints its stations and its model before any event
_NON_ASCII_SAMPLE_BYTES = 100_000
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CONTROLS = re.compile("[\x00-\x08\x0e-\x19\x1c-\x1f]")
_CODE_PAGES = ("cp932", "cp950", "gbk", "euc_jp", "cp1252")
_OTHER_SCRIPTS = ("cp949", "cp1251", "cp1253")  # Korean, Cyrillic and Greek, told by their headers
_NON_ASCII = re.compile(rb"[\x80-\xff]")
_NON_LATIN_WORD = re.compile(rb"[\x80-\xff]{4}")
_SUPERSETS = {"shift_jis": "cp932", "big5": "cp950"}  # what Windows writes under those names
_WESTERN_CHARACTER = re.compile(
    rb"[\xc0-\xff\x8a\x8e\x9a\x9e\x91-\x94\x96\x97\xa0\xb0\xb1\xb4\xb5\xba\x80]"
)


@dataclass(frozen=True)
class Text:
    """An open file, and one way to decode it. Bytes that do not decode survive a round trip."""

    name: str
    file: IO[bytes]
    encoding: str
    start: int  # the length of its byte-order mark

    @property
    def errors(self) -> str:
        wide = self.encoding.startswith(("utf-16", "utf-32"))
        return "surrogatepass" if wide else "surrogateescape"

    def encode(self, text: str) -> bytes:
        return text.encode(self.encoding, self.errors)

    def raw(self) -> bytes:
        self.file.seek(0)
        return self.file.read()

    def lines(self) -> Iterator[tuple[int, str]]:
        """Yield the numbered lines, each with its own ending. Only one pass can run at a time."""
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


@dataclass(frozen=True)
class FileSample:
    """The beginning of a file, from which its format is recognised."""

    source: OpenFile
    encoding: str | None = None  # from --encoding

    @property
    def name(self) -> str:
        return self.source.name

    @cached_property
    def start(self) -> bytes:
        return self.source.head(_START_BYTES)

    @cached_property
    def texts(self) -> list[Text]:
        """The file under each encoding that it may have, likeliest first. Empty if it is binary."""
        known, mark = _known_encoding(self.start, self.encoding)
        text = self.start[mark:].decode(known or "latin-1", "ignore")
        if len(_CONTROLS.findall(text)) > 1 + len(text) / 100:
            return []
        names = [known] if known else _possible_encodings(_non_ascii_lines(self.source.file))
        return [Text(self.name, self.source.file, name, mark) for name in names]

    @cached_property
    def head(self) -> str:
        """The first 64 kB as text, with line feeds for line endings. Empty for a binary file."""
        if not self.texts:
            return ""
        text = self.source.head(_HEAD_BYTES)[self.texts[0].start :]
        return _normalise_text(text.decode(self.texts[0].encoding, "ignore"))

    @cached_property
    def lines(self) -> list[str]:
        """The lines of the head that are not blank."""
        return [line for line in self.head.split("\n") if line.strip()]

    def whole(self) -> str:
        text = self.texts[0]
        return _normalise_text(text.raw()[text.start :].decode(text.encoding, "replace"))


def _normalise_text(text: str) -> str:
    """Unify line ends, make no-break spaces plain, and drop DOS's end-of-file mark."""
    return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")


def _known_encoding(head: bytes, given: str | None) -> tuple[str | None, int]:
    """Return the file's encoding if it is certain, and the length of its byte-order mark.

    It is certain from that mark, from --encoding, or from the zero bytes of UTF-16.
    """
    if given is not None:
        try:
            "".encode(given)
            given = codecs.lookup(given).name.removesuffix("-sig")
        except (LookupError, ValueError):
            raise EpirefError(
                f"unknown encoding {given!r}; try utf-8, shift_jis, big5 or cp1252"
            ) from None
    mark = next((mark for mark in _BYTE_ORDER_MARKS if head.startswith(mark)), b"")
    even, odd = head[::2].count(0), head[1::2].count(0)
    name = _BYTE_ORDER_MARKS.get(mark) or _SUPERSETS.get(given or "", given)
    if name in (None, "utf-16") and max(even, odd) > len(head) / 8:
        name = "utf-16-le" if odd > even else "utf-16-be"
    return name, len(mark)


def _non_ascii_lines(file: IO[bytes]) -> list[bytes]:
    """Collect some 100 kB of lines that have bytes beyond ASCII, from anywhere in the file."""
    file.seek(0)
    found: list[bytes] = []
    size = 0
    while size < _NON_ASCII_SAMPLE_BYTES and (
        block := file.read(1 << 16) + file.readline(MAX_LINE)
    ):
        if not block.isascii():
            lines = [line for line in block.splitlines() if not line.isascii()]
            found, size = found + lines, size + sum(map(len, lines))
    return found


def _share_decoded(lines: list[bytes], encoding: str) -> float:
    return sum("\ufffd" not in line.decode(encoding, "replace") for line in lines) / len(lines)


def _share_in_utf8(data: bytes) -> float:
    """Return the share of the non-ASCII bytes that are valid UTF-8. In a code page few are."""
    whole = data.decode("utf-8", "ignore").encode()
    return len(_NON_ASCII.findall(whole)) / len(_NON_ASCII.findall(data))


def _possible_encodings(lines: list[bytes]) -> list[str]:
    data = b"\n".join(lines)
    in_utf8 = _share_in_utf8(data) if lines else 1
    if in_utf8 == 1:
        return ["utf-8"]
    pages = _CODE_PAGES + _OTHER_SCRIPTS if _NON_LATIN_WORD.search(data) else _CODE_PAGES
    possible = [name for name in pages if _share_decoded(lines, name) >= 0.95] or ["cp1252"]
    if in_utf8 >= 2 / 3:  # a stray byte does not make it a code page
        return ["utf-8", *possible]
    first = _likeliest_code_page(data, [name for name in possible if name in _CODE_PAGES])
    return sorted(possible, key=lambda name: name != first)


def _likeliest_code_page(data: bytes, possible: list[str]) -> str:
    # Statistics fail on a few short names, so two simple tests go first: Western accents come
    # singly, and Chinese that is decoded as Shift-JIS is full of half-width kana.
    high = len(_NON_ASCII.findall(data))
    if len(_WESTERN_CHARACTER.findall(data)) >= 0.95 * high and not _NON_LATIN_WORD.search(data):
        return "cp1252"
    if "cp932" in possible and not re.search("[\uff61-\uff9f]", data.decode("cp932", "ignore")):
        return "cp932"
    from charset_normalizer import from_bytes

    wide = [name for name in possible if name != "cp1252"]
    best = from_bytes(data, cp_isolation=wide).best() if wide and high > 200 else None
    return best.encoding if best else "cp950"
