"""Formats that are known and not read. They are refused by name, before they pass for tables."""

import re

from epiref.catalogs.rows import Content, Options, Want
from epiref.catalogs.text import FileSample
from epiref.errors import EpirefError

_CSV, _UNPACK = "save it as CSV", "unpack it"
_NO_POSITIONS = "it holds no positions"
_BINARY = {
    rb"%PDF": ("a PDF", "copy its table into a text file"),
    rb"\xd0\xcf\x11\xe0": ("an old Excel workbook or Word file", "save it as xlsx or CSV"),
    rb"PK(\x03\x04|\x05\x06)": ("an empty zip file, or a document other than xlsx", _CSV),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|\x1f\x9d": ("a 7z, RAR, zstd or .Z archive", _UNPACK),
    rb"\x89HDF|CDF[\x01\x02]": ("HDF5 or netCDF", _CSV),
    rb"SQLite format 3": ("an SQLite database or a GeoPackage", _CSV),
    rb"PAR1\x15": ("Parquet", _CSV),
    rb"MATLAB \d": ("a MATLAB file", _CSV),
    rb"\x93NUMPY": ("a NumPy array", _CSV),
    rb"\x00\x00\x27\x0a": ("a shapefile", "save it as GeoJSON"),
    rb"[\d ]{6}[DRQM][ \0].{12,40}[\0-\x08]|MS\x03": ("miniSEED", _NO_POSITIONS),
}
_TEXT = {
    r"(?i)^DATA_TYPE +\w+ +IMS1\.0:long": (
        "a long IMS1.0 bulletin",
        "ask for IMS1.0:short, QuakeML or CSV",
    ),
    r"^B05[02]F\d\d ": ("a RESP file", _NO_POSITIONS),
    r"^ZEROS\s+\d+$": ("SAC poles and zeros", "give the SAC files, or StationXML"),
    r"for program Focmec": ("FOCMEC output", _NO_POSITIONS),
    r"^\S+ +(\S+ +){5}\d{8} +\d{1,4} +[\d.]+ +GAU [^>\n]*$": (
        "NonLinLoc observations",
        _NO_POSITIONS,
    ),
    r"\A\s*# *\d+ +\d+( +\S+)? *\n\w+( +-?[\d.]+){2,3} +[PS] *$": (
        "hypoDD's differential times",
        _NO_POSITIONS,
    ),
    r"YEAR MO DA +--ORIGIN--": ("HYPOINVERSE's printed output", "give its summary or archive file"),
}


def _name_and_advice(sample: FileSample) -> tuple[str, str] | None:
    for magic, known in _BINARY.items():
        if re.match(magic, sample.start[:64], re.DOTALL):
            return known
    head = sample.head[:20_000]
    return next(
        (known for signature, known in _TEXT.items() if re.search(signature, head, re.M)), None
    )


def recognises(sample: FileSample) -> bool:
    return _name_and_advice(sample) is not None


def read(sample: FileSample, want: Want, options: Options) -> Content:
    what, advice = _name_and_advice(sample) or ("", "")
    raise EpirefError(f"{sample.name} is {what}, which is not read; {advice}")
