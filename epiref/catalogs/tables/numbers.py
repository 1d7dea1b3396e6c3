"""Numbers in cells: reading them as people and spreadsheets write them, and writing them back."""

import math
import re
from functools import lru_cache

from epiref.catalogs.tables.headers import RUN_TOGETHER
from epiref.earth.angles import NUMBER, Angle, Axis, plain, read_angle, within_range
from epiref.errors import EpirefError

BETWEEN_CELLS = "\x1f"  # between the cells of a coordinate that is spread over several columns
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_DIGITS = re.compile(r"\d+(?:[.,．]\d*)?(?:[eE][-+]?\d+$)?|[.,．]\d+")
_FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")
_NO_VALUE = re.compile(r"(?i)[-?*./_]*|n/?a|nan|nat|none|null|<na>|#n/a|-(9{3,5}|12345)(\.0*)?")
_DECIMALS = (9, 7, 5)  # of degrees, minutes or seconds: each is under 0.2 mm once rounded


def _cleaned(text: str) -> str:
    """Less what spreadsheets add: doubled quotes, and marks that keep a cell as text."""
    text = plain(text.replace(BETWEEN_CELLS, " ").replace('""', '"').replace("\u200b", ""))
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def angle(text: str, axis: Axis, style: str = "") -> Angle:
    """A coordinate. `style` is negative for a column headed °S or °W, or is ddmm or ddmmss."""
    if not (clean := _cleaned(text)):
        raise EpirefError(f"the {axis} is missing")
    clean = _DECIMAL_COMMA.sub(".", clean)
    found = read_angle(_with_colons(clean, style) if style in RUN_TOGETHER else clean, axis)
    if style == "negative" and not re.search("[NSEW北南東西]", clean.upper()):
        if found.degrees < 0:
            raise EpirefError(f"{axis} {text!r} is negative in a column headed south or west")
        found = found._replace(degrees=-found.degrees)
    return Angle(within_range(found.degrees, axis), found.parts)


def _with_colons(text: str, style: str) -> str:
    """4311.5 as 43:11.5."""

    def spread(number: re.Match[str]) -> str:
        digits = number[1].zfill(len(style))
        places = range(len(digits) - len(style) + 2, len(digits), 2)
        return ":".join([digits[: places[0]], *(digits[i : i + 2] for i in places)])

    return re.sub(r"(?<![\d.])(\d+)", spread, text, count=1)


def position(lat: str, lon: str, styles: tuple[str, str] = ("", "")) -> tuple[Angle, Angle]:
    try:
        return angle(lat, "latitude", styles[0]), angle(lon, "longitude", styles[1])
    except EpirefError as error:
        if is_angle(lon, "latitude") and is_angle(lat, "longitude"):
            hint = "; latitude and longitude look swapped (see --columns)"
        elif is_angle(lat, "latitude", "ddmm") and re.match(r"-?\d{4}", _cleaned(lon)):
            hint = (
                "; if 4311 means 43°11′, give --columns lat_ddmm=COLUMN,lon_ddmm=COLUMN, with "
                "event_ or station_ before each to keep it to one of two files"
            )
        else:
            hint = ""
        raise EpirefError(f"{error}{hint}") from None


@lru_cache(maxsize=4096)  # each way to cut a table asks of the same cells
def is_angle(text: str, axis: Axis, style: str = "") -> bool:
    try:
        angle(text, axis, style)
    except EpirefError:
        return False
    return True


def decimals(text: str) -> int:
    """How many digits follow the point."""
    return len(match[1]) if (match := re.search(r"[.,．](\d+)", text)) else 0


def has_digit(text: str) -> bool:
    return re.search(r"\d", text) is not None


def has_two_decimals(line: str) -> bool:
    """Whether a line has two numbers with decimals, as most rows do and few titles."""
    return len(re.findall(r"(?<![\d.])\d+\.\d+(?![\d.])", line)) > 1


def is_whole(text: str) -> bool:
    return text.lstrip("+-").isdecimal()


def is_missing(text: str) -> bool:
    """Whether a cell is blank, or holds one of the usual stand-ins, such as NaN or -999."""
    return _NO_VALUE.fullmatch(text) is not None


def is_word(text: str) -> bool:
    return not is_missing(text) and not is_number(text)


def in_whole_minutes(lat: Angle, lon: Angle) -> bool:
    return max(len(lat.parts), len(lon.parts)) == 2 and "." not in lat.parts[-1] + lon.parts[-1]


def _without_thousands_marks(text: str, decimal_comma: bool) -> str:
    """Turn 1,250.5 into 1250.5 or, with a decimal comma, 1.250,5 into 1250,5."""
    point, mark = (",", "[. ']") if decimal_comma else (r"\.", "[, ']")
    is_grouped = re.fullmatch(rf"[-+]?[1-9]\d{{0,2}}({mark}\d{{3}})+({point}\d*)?", text)
    return re.sub(mark, "", text) if is_grouped else text


def distance(text: str, unit: str, *, decimal_comma: bool) -> float:
    """A printed distance. The row's coordinates tell what a comma means in it."""
    suffix = {"km": "km", "m": "m", "deg": "°|deg"}.get(unit, "km|°|deg")
    clean = re.sub(f"(?i) ?({suffix})$", "", _cleaned(text))
    ungrouped = _without_thousands_marks(clean, decimal_comma)
    has_one_mark = ungrouped != clean and re.fullmatch(r"\+?\d+[.,]\d+", clean)
    if has_one_mark and (decimal_comma or unit == "deg"):
        raise EpirefError(f"distance {text!r} could have decimals or thousands; write it plainly")
    clean = _DECIMAL_COMMA.sub(".", ungrouped)
    if not NUMBER.fullmatch(clean):
        raise EpirefError(
            f"distance {text!r:.60} is not a number" if clean else "the distance is missing"
        )
    most = {"deg": 181, "m": 4.1e7}.get(unit, 4.1e4)
    if not 0 <= float(clean) <= most:
        raise EpirefError(f"distance {text!r} is outside 0 to {most:,.0f} {unit or 'km'}")
    return float(clean)


def level_km(text: str, unit: str, *, decimal_comma: bool = False) -> float:
    """A depth or a height, such as 30 km. NaN for one that is missing or malformed.

    The row's coordinates tell what a comma means in it. But in km a point is always a decimal
    point, since no level is thousands of km.
    """
    match = re.fullmatch(r"(.*?) ?(k?m|公里)?", _cleaned(text).lower())
    if not match:
        return math.nan
    number, in_metres = match[1], (match[2] or unit) == "m"
    if not NUMBER.fullmatch(number) or in_metres:
        number = _DECIMAL_COMMA.sub(".", _without_thousands_marks(number, decimal_comma))
    if not NUMBER.fullmatch(number) or is_missing(number):
        return math.nan
    return float(number) / (1000 if in_metres else 1)


def is_number(text: str) -> bool:
    return bool(NUMBER.fullmatch(text) or NUMBER.fullmatch(_DECIMAL_COMMA.sub(".", plain(text))))


def rewritten(text: str, degrees: float, *, point: str, keep_decimals: bool) -> str:
    """A coordinate's text with a new size: the same notation, signs, marks and padding."""
    old = _DIGITS.findall(text)
    written = re.search(r"[.,．](\d*)", old[-1])
    places = len(written[1]) if written else 0
    if not keep_decimals or "e" in old[-1].lower():
        places = max(places, _DECIMALS[len(old) - 1])
    units, fraction = divmod(round(abs(degrees) * 60 ** (len(old) - 1) * 10**places), 10**places)
    parts = _whole_parts(units, old)
    if places:
        parts[-1] += f"{written[0][0] if written else point}{fraction:0{places}}"
    if not old[0][0].isascii():
        parts = [part.translate(_FULL_WIDTH) for part in parts]
    remaining = iter(parts)
    return _DIGITS.sub(lambda _: next(remaining), text)


def _whole_parts(units: int, old: list[str]) -> list[str]:
    """A count of the last part's units as degrees, minutes and seconds, padded as the old were."""
    widths = [len(re.split("[.,．]", part)[0]) for part in old]
    parts: list[str] = []
    for width in reversed(widths[1:]):
        units, sixtieths = divmod(units, 60)
        parts.insert(0, f"{sixtieths:0{width}}")
    return [f"{units:0{widths[0] if old[0][0] in '0０' else 1}}", *parts]
