"""Job objects, which on Windows do the work of process groups.

Whatever a process in a job starts is in that job too. Windows ends them all when the job's last
handle is closed, so they end with this process even if it is killed.
"""

import ctypes
import subprocess
import sys
import time
from collections.abc import Sequence
from ctypes import wintypes
from typing import Any

assert sys.platform == "win32"

# From Microsoft's winnt.h and winbase.h.
_CREATE_SUSPENDED = 0x4
_PROCESS_ALL_ACCESS = 0x1FFFFF
_BASIC_ACCOUNTING_INFORMATION, _EXTENDED_LIMIT_INFORMATION = 1, 9
_DIE_ON_UNHANDLED_EXCEPTION, _KILL_ON_JOB_CLOSE = 0x400, 0x2000

_ENDING_LIMIT_S = 5.0

_kernel32 = ctypes.WinDLL("kernel32", use_last_error=True)
_kernel32.CreateJobObjectW.restype = _kernel32.OpenProcess.restype = wintypes.HANDLE
_ntdll = ctypes.WinDLL("ntdll")
_jobs: dict[int, wintypes.HANDLE] = {}  # by the id of the first process in each


class _Limits(ctypes.Structure):
    """JOBOBJECT_EXTENDED_LIMIT_INFORMATION, of which only the flags are used."""

    _fields_ = (
        ("time_limits", ctypes.c_int64 * 2),
        ("flags", wintypes.DWORD),
        ("working_set_sizes", ctypes.c_size_t * 2),
        ("process_limit", wintypes.DWORD),
        ("affinity", ctypes.c_size_t),
        ("priorities", wintypes.DWORD * 2),
        ("io_counters", ctypes.c_uint64 * 6),
        ("memory_sizes", ctypes.c_size_t * 4),
    )


class _Accounts(ctypes.Structure):
    """JOBOBJECT_BASIC_ACCOUNTING_INFORMATION."""

    _fields_ = (
        ("times", ctypes.c_int64 * 4),
        ("page_faults", wintypes.DWORD),
        ("all_processes", wintypes.DWORD),
        ("active_processes", wintypes.DWORD),
        ("ended_processes", wintypes.DWORD),
    )


def start(command: Sequence[str], **options: Any) -> "subprocess.Popen[bytes]":
    """Start a program in a job of its own, deaf to Ctrl-C. The options are those of `Popen`."""
    # It is held until it is in the job, or else it could start another process outside it. The
    # python.exe of a virtual environment does so at once.
    flags = subprocess.CREATE_NEW_PROCESS_GROUP | _CREATE_SUSPENDED
    process = subprocess.Popen(command, creationflags=flags, **options)
    handle = wintypes.HANDLE(_kernel32.OpenProcess(_PROCESS_ALL_ACCESS, False, process.pid))
    try:
        job = _jobs[process.pid] = wintypes.HANDLE(_kernel32.CreateJobObjectW(None, None))
        # Without the second flag, a crash would wait for someone to close a dialog.
        limits = _Limits(flags=_KILL_ON_JOB_CLOSE | _DIE_ON_UNHANDLED_EXCEPTION)
        is_limited = _kernel32.SetInformationJobObject(
            job, _EXTENDED_LIMIT_INFORMATION, ctypes.byref(limits), ctypes.sizeof(limits)
        )
        if not (is_limited and _kernel32.AssignProcessToJobObject(job, handle)):
            raise ctypes.WinError(ctypes.get_last_error())
        _ntdll.NtResumeProcess(handle)
    except BaseException:
        process.kill()
        kill(process.pid)
        raise
    finally:
        _kernel32.CloseHandle(handle)
    return process


def kill(leader: int) -> None:
    """End every process in a job, and wait for that: no file that they hold can be deleted."""
    if job := _jobs.pop(leader, None):
        _kernel32.TerminateJobObject(job, 1)
        deadline = time.monotonic() + _ENDING_LIMIT_S
        while _count_processes(job) and time.monotonic() < deadline:
            time.sleep(0.002)
        _kernel32.CloseHandle(job)


def _count_processes(job: wintypes.HANDLE) -> int:
    accounts = _Accounts()
    _kernel32.QueryInformationJobObject(
        job, _BASIC_ACCOUNTING_INFORMATION, ctypes.byref(accounts), ctypes.sizeof(accounts), None
    )
    return int(accounts.active_processes)
