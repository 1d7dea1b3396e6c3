"""Loading a shared library into a host, so that it behaves as it would in a program of its own."""

import ctypes
import os
import sys
from collections.abc import Sequence
from pathlib import Path

from epiref.compiled.interface import USE_A_DRIVER
from epiref.errors import EpirefError

_UNBUFFERED = "GFORTRAN_UNBUFFERED_PRECONNECTED"  # so that no printed text is lost in a crash

if sys.platform == "win32":
    import msvcrt

    _PROTECT_FROM_CLOSE = 2  # HANDLE_FLAG_PROTECT_FROM_CLOSE

    def prepare(search_folders: Sequence[Path]) -> None:
        """Get ready to load libraries, which may need others that are in `search_folders`."""
        for folder in filter(os.path.isdir, search_folders):
            os.add_dll_directory(str(folder))
        os.environ[_UNBUFFERED] = "y"
        # Much of MinGW uses an older C library than Python's. It has its own copy of the
        # environment and of the output files, from before the host diverted those.
        old_library = ctypes.cdll.msvcrt
        old_library._putenv(f"{_UNBUFFERED}=y".encode())
        old_library._get_osfhandle.restype = ctypes.c_void_p
        set_flags = ctypes.windll.kernel32.SetHandleInformation
        for number in (1, 2):
            handle = ctypes.c_void_p(msvcrt.get_osfhandle(number))
            stale = ctypes.c_void_p(old_library._get_osfhandle(number))
            if stale.value != handle.value:
                set_flags(stale, _PROTECT_FROM_CLOSE, _PROTECT_FROM_CLOSE)  # it may be reused now
                old_library._dup2(old_library._open_osfhandle(handle, os.O_APPEND), number)
                set_flags(stale, _PROTECT_FROM_CLOSE, 0)

    def load(path: Path, *, shares_its_names: bool = False) -> ctypes.CDLL:
        """Load a library. Each DLL names those that it needs, so none has to share its names."""
        try:
            return ctypes.CDLL(str(path))
        except OSError as error:
            reason = (
                "a DLL that it needs was not found" if error.strerror is None else error.strerror
            )
            raise _cannot_load(path, reason) from None

else:

    def prepare(search_folders: Sequence[Path]) -> None:
        """Get ready to load libraries. Each knows where to look for those that it needs."""
        os.environ[_UNBUFFERED] = "y"

    def load(path: Path, *, shares_its_names: bool = False) -> ctypes.CDLL:
        """Load a library with lazy binding, so that a missing function matters only if called.

        ctypes alone always binds at once, so this calls dlopen itself.
        """
        # As in a program, a library's own functions take precedence over the C library's.
        private = os.RTLD_LOCAL | getattr(os, "RTLD_DEEPBIND", 0)
        mode = os.RTLD_LAZY | (os.RTLD_GLOBAL if shares_its_names else private)
        libc = ctypes.CDLL(None)
        libc.dlopen.restype, libc.dlerror.restype = ctypes.c_void_p, ctypes.c_char_p
        dlerror = libc.dlerror
        if handle := libc.dlopen(bytes(path), mode):
            return ctypes.CDLL(str(path), handle=handle)
        raise _cannot_load(path, (dlerror() or b"").decode(errors="replace"))


def _cannot_load(path: Path, reason: str) -> EpirefError:
    advice = f"give any library that it needs with --link FILE, or {USE_A_DRIVER}"
    return EpirefError(f"cannot load {path.name} ({reason}); {advice}")
