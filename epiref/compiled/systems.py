"""The differences between building a routine on Linux, on macOS and on Windows."""

import platform
import sys
import sysconfig
from dataclasses import dataclass, replace

EXPORTS = "exports.def"  # the file that tells the linker which names the library offers
SYSTEM_NAMES = {"ELF": "Linux", "Mach-O": "macOS", "COFF": "Windows"}  # by format


@dataclass(frozen=True)
class System:
    """What the compilers and the linker of one operating system need."""

    format: str  # of its object files and libraries
    library_suffix: str
    symbol_prefix: str  # which the assembler's names have, and C's lack
    compile_flags: tuple[str, ...]  # so that the linker can drop each routine on its own
    flags_except_for_cpp: tuple[str, ...]  # the same, but they would break C++'s exceptions
    link_flags: tuple[str, ...]  # drop all that the exports cannot reach; report what they lack
    exports: str  # the text of the file of exports, around its lines
    export_line: str
    search_flag: str  # makes a library look in a folder for those that it needs
    clang_runtime: str  # of C++
    how_to_install: str  # `package` is gfortran, gcc or g++
    processor: str = ""  # the one that Python runs on, if it is x86-64 or arm64


LINUX = System(
    format="ELF",
    library_suffix=".so",
    symbol_prefix="",
    compile_flags=("-fPIC", "-ffunction-sections", "-fdata-sections"),
    flags_except_for_cpp=(),
    link_flags=(f"-Wl,--gc-sections,--no-undefined,--version-script={EXPORTS}",),
    exports="{{ global:\n{}local: *; }};\n",
    export_line="{};\n",
    search_flag="-Wl,-rpath,{}",
    clang_runtime="-lstdc++",
    how_to_install="`apt install {package}` or `conda install -c conda-forge compilers`",
)
MACOS = System(
    format="Mach-O",
    library_suffix=".dylib",
    symbol_prefix="_",
    compile_flags=("-fPIC",),
    flags_except_for_cpp=(),
    link_flags=(f"-Wl,-dead_strip,-exported_symbols_list,{EXPORTS}",),
    exports="{}",
    export_line="_{}\n",
    search_flag="-Wl,-rpath,{}",
    clang_runtime="-lc++",
    how_to_install="`xcode-select --install` and, for Fortran, `brew install gcc`",
)
WINDOWS = System(
    format="COFF",
    library_suffix=".dll",
    symbol_prefix="",
    # With -fdata-sections, a variable that nothing sets would look like one that is set to zero.
    compile_flags=("-ffunction-sections",),
    flags_except_for_cpp=("-fno-asynchronous-unwind-tables",),  # the tables keep every routine
    link_flags=("-Wl,--gc-sections", EXPORTS),
    exports="EXPORTS\n{}",
    export_line="{}\n",
    search_flag="",  # the process that loads the library is given the folders
    clang_runtime="-lc++",
    how_to_install="`conda install -c conda-forge gfortran gcc gxx`, or MinGW-w64 from MSYS2",
)

_PROCESSORS = {"x86_64": "x86-64", "win-amd64": "x86-64"}
_PROCESSORS |= dict.fromkeys(("arm64", "aarch64", "win-arm64"), "arm64")


def this_system() -> System:
    """The system whose libraries this Python can load."""
    if sys.platform == "win32":  # where `machine` names the real processor, even under emulation
        return replace(WINDOWS, processor=_PROCESSORS.get(sysconfig.get_platform(), ""))
    is_64_bit = sys.maxsize > 2**32  # a 64-bit machine may run a 32-bit Python
    processor = _PROCESSORS.get(platform.machine(), "") if is_64_bit else ""
    return replace(MACOS if sys.platform == "darwin" else LINUX, processor=processor)
