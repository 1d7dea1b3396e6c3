"""An object file or a shared library, as it looks whatever its format."""

import inspect
import io
from bisect import bisect_right
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeAlias

from elftools.dwarf.dwarfinfo import DebugSectionDescriptor, DwarfConfig, DWARFInfo

# What a section holds. "unset" is for variables with no initial value, which start at zero.
Contents: TypeAlias = Literal["code", "data", "unset", "other"]
ByteOrder: TypeAlias = Literal["little", "big"]


class Section(NamedTuple):
    contents: Contents
    addresses: range


class Symbol(NamedTuple):
    """A routine or a variable that a file defines."""

    name: str  # without the underscore that macOS puts first
    address: int
    size: int
    contents: Contents  # of its section
    is_global: bool  # other files can use it
    file: str = ""  # the file that it came from, if it is private to that file


@dataclass(frozen=True)
class Binary:
    """The parts of a compiled file that a build needs.

    An object file has no addresses yet, so its sections are laid end to end as a linker would lay
    them. Its symbols and its debug information then agree, as they do in a library.
    """

    format: str
    processor: str
    sections: Sequence[Section]
    symbols: Sequence[Symbol]
    dwarf: Sequence[Any]  # pyelftools' DWARFInfo; a library on macOS has one for each object file

    def contents_at(self, address: int) -> Contents:
        return next((x.contents for x in self.sections if address in x.addresses), "other")

    def address_of(self, name: str) -> int | None:
        """The address of a symbol. A global one comes before a private one of the same name."""
        named = [each for each in self.symbols if each.name == name]
        return max(named, key=lambda each: each.is_global).address if named else None


def laid_end_to_end(sizes: Iterable[int], start: int = 0x1000) -> list[range]:
    """Give addresses to sections. None is at 0, which ends a list in DWARF."""
    places = []
    for size in sizes:
        places.append(range(start, start + size))
        start += size + 1
    return places


def with_sizes(symbols: Sequence[Symbol], sections: Sequence[Section]) -> list[Symbol]:
    """Let each symbol reach to the next one or to its section's end, as only ELF stores sizes."""
    ends = sorted({each.address for each in symbols} | {each.addresses.stop for each in sections})
    sized = []
    for symbol in symbols:
        end = ends[min(bisect_right(ends, symbol.address), len(ends) - 1)]
        sized.append(symbol._replace(size=end - symbol.address))
    return sized


def add_to_number(
    data: bytearray, offset: int, width: int, amount: int, order: ByteOrder = "little"
) -> None:
    """Add to a number of `width` bytes within a section, which is how a relocation is applied."""
    total = int.from_bytes(data[offset : offset + width], order) + amount
    data[offset : offset + width] = (total % 256**width).to_bytes(width, order)


def text_at(data: bytes, offset: int = 0) -> str:
    """Read a name that ends at a zero byte, or at the end of the data."""
    end = data.find(b"\0", offset)
    return data[offset : end if end >= 0 else None].decode("utf-8", errors="replace")


def parse_dwarf(
    sections: Mapping[str, bytearray], address_size: int = 8, order: ByteOrder = "little"
) -> list[Any]:
    """Parse sections with names such as "debug_info". The list is empty if there is no DWARF."""
    if "debug_info" not in sections:
        return []
    # pyelftools wants every section that it knows, and each release knows more of them.
    wanted = [name for name in inspect.signature(DWARFInfo).parameters if name.endswith("_sec")]
    arguments: dict[str, Any] = dict.fromkeys(wanted)
    for name, data in sections.items():
        if f"{name}_sec" in wanted:
            stream = io.BytesIO(data)
            arguments[f"{name}_sec"] = DebugSectionDescriptor(stream, name, 0, len(data), 0)
    config = DwarfConfig(
        little_endian=order == "little", machine_arch="", default_address_size=address_size
    )
    return [DWARFInfo(config, **arguments)]
