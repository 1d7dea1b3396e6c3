"""Numbers in cells: reading them as people and spreadsheets write them, and writing them back."""

import math
import re

from epiref.earth.angles import NUMBER, Angle, Axis, plain, read_angle, within_range
from epiref.errors import EpirefError

JOINT = "\x1f"  # between the cells of a coordinate that is spread over several columns
_DECIMAL_COMMA = re.compile(r"(?<=\d),(?=\d)")
_DIGITS = re.compile(r"\d+(?:[.,．]\d*)?(?:[eE][-+]?\d+$)?|[.,．]\d+")
_FULL_WIDTH = str.maketrans("0123456789", "０１２３４５６７８９")
_DECIMALS = (9, 7, 5)  # of degrees, minutes or seconds: each is under 0.2 mm once rounded


def _tidy(text: str) -> str:
    """Less what spreadsheets add: doubled quotes, and marks that keep a cell as text."""
    text = plain(text.replace(JOINT, " ").replace('""', '"').replace("\u200b", ""))
    return text[2:-1] if text.startswith('="') and text.endswith('"') else text.removeprefix("'")


def angle(text: str, axis: Axis, *, negative: bool = False) -> Angle:
    """A coordinate. `negative` is for a column headed °S or °W."""
    if not (clean := _tidy(text)):
        raise EpirefError(f"the {axis} is missing")
    found = read_angle(_DECIMAL_COMMA.sub(".", clean), axis)
    if negative and not re.search("[NSEW北南東西]", clean.upper()):
        if found.degrees < 0:
            raise EpirefError(f"{axis} {text!r} is negative in a column headed south or west")
        found = found._replace(degrees=-found.degrees)
    return found._replace(degrees=within_range(found.degrees, axis))


def position(
    lat: str, lon: str, negative: tuple[bool, bool] = (False, False)
) -> tuple[Angle, Angle]:
    try:
        return angle(lat, "latitude", negative=negative[0]), angle(
            lon, "longitude", negative=negative[1]
        )
    except EpirefError as error:
        try:
            angle(lon, "latitude"), angle(lat, "longitude")
        except EpirefError:
            raise error from None
        raise EpirefError(f"{error}; latitude and longitude look swapped (see --columns)") from None


def distance(text: str, unit: str | None, *, decimal_comma: bool) -> float:
    """A printed distance. The row's coordinates tell what a comma means in it."""
    suffix = {"km": "km", "m": "m", "deg": "°|deg"}.get(unit or "", "km|°|deg")
    clean = re.sub(f"(?i) ?({suffix})$", "", _tidy(text))
    point, grouping = (",", "[. ']") if decimal_comma else (".", "[, ']")
    if re.fullmatch(rf"[1-9]\d{{0,2}}({grouping}\d{{3}})+({re.escape(point)}\d*)?", clean):
        if re.fullmatch(r"\d+[.,]\d+", clean) and (decimal_comma or unit == "deg"):
            raise EpirefError(
                f"distance {text!r} could have decimals or thousands; write it plainly"
            )
        clean = re.sub(grouping, "", clean)
    clean = _DECIMAL_COMMA.sub(".", clean)
    if not NUMBER.fullmatch(clean):
        raise EpirefError(
            f"distance {text!r:.60} is not a number" if clean else "the distance is missing"
        )
    most = {"deg": 181, "m": 4.1e7}.get(unit or "", 4.1e4)
    if not 0 <= float(clean) <= most:
        raise EpirefError(f"distance {text!r} is outside 0 to {most:,.0f} {unit or 'km'}")
    return float(clean)


def level_km(text: str, unit: str) -> float:
    """A depth or a height, such as 30 km. NaN for one that is missing or malformed."""
    match = re.fullmatch(r"(.*?) ?(k?m|公里)?", _DECIMAL_COMMA.sub(".", _tidy(text)).lower())
    if not match or not NUMBER.fullmatch(match[1]):
        return math.nan
    return float(match[1]) / (1000 if (match[2] or unit) == "m" else 1)


def is_number(text: str) -> bool:
    return NUMBER.fullmatch(_DECIMAL_COMMA.sub(".", plain(text))) is not None


def rewritten(text: str, degrees: float, *, point: str, keep_decimals: bool) -> str:
    """A coordinate's text with a new size: the same notation, signs, marks and padding."""
    old = _DIGITS.findall(text)
    written = re.search(r"[.,．](\d*)", old[-1])
    decimals = len(written[1]) if written else 0
    if not keep_decimals or "e" in old[-1].lower():
        decimals = max(decimals, _DECIMALS[len(old) - 1])
    units, fraction = divmod(
        round(abs(degrees) * 60 ** (len(old) - 1) * 10**decimals), 10**decimals
    )
    wholes = []
    for _ in old[1:]:
        units, sixtieths = divmod(units, 60)
        wholes.append(sixtieths)
    parts = []
    for place, (whole, before) in enumerate(zip([units, *wholes[::-1]], old, strict=True)):
        width = len(re.split("[.,．]", before)[0])
        parts.append(f"{whole:0{width if place or before[0] in '0０' else 1}}")
    if decimals:
        parts[-1] += f"{written[0][0] if written else point}{fraction:0{decimals}}"
    if not old[0][0].isascii():
        parts = [part.translate(_FULL_WIDTH) for part in parts]
    remaining = iter(parts)
    return _DIGITS.sub(lambda _: next(remaining), text)
