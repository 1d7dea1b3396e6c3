"""The headers of SAC and K-NET waveforms, and of SEED volumes, through ObsPy."""

import io
import re
import struct
from datetime import date, timedelta
from typing import Any

from epiref.catalogs.formats import obspy_objects as objects
from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.text import FileSample

_SAC_HEADER = 632  # bytes


def _is_sac(start: bytes) -> bool:
    """Tell a SAC header by its version and its flag for even spacing, in either byte order."""
    return len(start) >= _SAC_HEADER and any(
        struct.unpack_from(order, start, 304)[0] in (6, 7)
        and struct.unpack_from(order, start, 420)[0] in (0, 1, -12345)
        for order in ("<i", ">i")
    )


def _find_format(sample: FileSample) -> str | None:
    if _is_sac(sample.start):
        return "SAC"
    if re.match(rb"\d{6}V[ *]0(05|08|10|11)", sample.start):
        return "SEED"
    if re.match(r"Origin Time +\S+ \S+\nLat\. .*\nLong\. ", sample.head):
        return "K-NET"
    widths = [len(line.split()) for line in sample.lines[:22]]
    if widths == [5] * 22 and "-12345" in sample.head and sample.lines[15].split()[1] in ("6", "7"):
        return "alphanumeric SAC"
    return None


def recognises(sample: FileSample) -> bool:
    return _find_format(sample) is not None


def read(sample: FileSample, want: Want, options: Options) -> Content:
    form = _find_format(sample) or ""
    if form == "SEED":
        volume = objects.load(sample.name, form, "read_inventory", "SEED", sample.source.head(-1))
        return objects.read_inventory(form, volume)
    if form == "K-NET":
        stream = objects.load(sample.name, form, "read", "KNET", sample.whole().encode())
        return objects.read_stream(form, stream, want)
    return objects.read_headers(form, [_sac_header(sample, form)], want)


def _sac_header(sample: FileSample, form: str) -> dict[str, Any]:
    """Read a SAC header as it is stored. `obspy.read` would fill an empty dist by itself."""
    with objects.calling_obspy(sample.name, form):
        from obspy.io.sac import arrayio

        if form == "SAC":
            arrays = arrayio.read_sac(io.BytesIO(sample.start), headonly=True)
        else:
            arrays = arrayio.read_sac_ascii(io.BytesIO(sample.whole().encode()), headonly=True)
        header: dict[str, Any] = arrayio.header_arrays_to_dict(*arrays[:3], encoding="latin-1")
    for key in ("knetwk", "kstnm", "kevnm"):
        header[key] = header.get(key, "").partition("\0")[0].replace("-12345", "")
    if 1800 < header.get("nzyear", 0) < 2200 and 0 < header.get("nzjday", 0) < 367:
        header["date"] = str(date(header["nzyear"], 1, 1) + timedelta(int(header["nzjday"]) - 1))
    return header
