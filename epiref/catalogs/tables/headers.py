"""What a column is, from its header."""

import re
from collections.abc import Sequence
from functools import lru_cache
from itertools import product, takewhile
from typing import NamedTuple

from epiref.earth.angles import plain

OWNERS = ("event", "station")
DISTANCES = ("distance_km", "distance_deg", "distance_m", "distance")
LEVELS = {"event": ("depth_km", "depth_m"), "station": ("height_m", "height_km")}
RUN_TOGETHER = ("ddmm", "ddmmss")  # degrees and minutes run together: 4311 is 43°11′
SUBDIVISIONS = ("minutes", "seconds", "hemisphere")  # which may have columns of their own
# What a column of each role holds, which shows whether a row's cells have shifted.
NUMERIC = {"number", *DISTANCES, *LEVELS["event"], *LEVELS["station"]}
TEXTUAL = {"text", "label"}

_OWNER = {
    "event": "event|evt?|eq|epi(?:cent(?:er|re|ral))?|hypo?(?:cent(?:er|re|ral))?|source|src|origin"
    "|(?:earth)?quake|震央|震源|地震",
    "station": "station|stat?|stn?|site|receiver|rcv|rec"
    "|観測[点所]|觀測[站所點]|測站|[台臺]站|测站",
}
_AXIS = {
    "lat": "latitude|lat|緯度|纬度|[北南][緯纬]",
    "lon": "longitude|long|lon|lng|[経經经]度|[東东西][経經经]",
}
_PART = {
    "": "(?:in)?(?:decimal|dec|dd)?(?:degrees?|degs?|d|度)?(?:positive)?(?:north|east|[ne])?",
    "negative": "(?:degrees?|degs?|度)?(?:positive)?(?:south|west|[sw])",
    "dms": "dms?|度分秒?",
    "ddmm": "d?ddmm(?:m+)?",
    "ddmmss": "d?ddmmss+",
    "minutes": "min(?:utes?)?|m|分",
    "seconds": "sec(?:onds?)?|秒",
    "hemisphere": "hemi?(?:sphere)?|dir(?:ection)?|ref|ns|ew|h",
}
_EXACT = {
    "evla": "event_lat", "evlo": "event_lon", "stla": "station_lat", "stlo": "station_lon",
    "lat1": "event_lat", "lon1": "event_lon", "lat2": "station_lat", "lon2": "station_lon",
    "elat": "event_lat", "elon": "event_lon", "slat": "station_lat", "slon": "station_lon",
    "gcarc": "distance_deg", "ns": "lat:hemisphere", "ew": "lon:hemisphere",
}  # fmt: skip
MAY_NAME_AN_AXIS = re.compile("(?i)l[ao][tng]|(ev|st)l[ao]|[緯纬経經经]|[^\0-\x7f]")
_DISTANCE = re.compile(
    "(?:source|path)?(?:r?epid?|(?:epi?c?|epicent(?:ral|er|re)|震央|角)?"
    "(?:distance|dist|delta|δ|距離|距离|距))(?:in)?"
    "(?:(?P<km>km|kilomet(?:er|re)s?|公里)|(?P<deg>deg(?:rees?)?|度)|(?P<m>m|met(?:er|re)s?))?"
)
_LEVEL = re.compile(
    f"(?:(?:(?:{_OWNER['event']})の?)?(?P<depth>(?:focal)?depth|dep|evdp|深さ|深度)"
    f"|(?:(?:{_OWNER['station']})の?)?(?:elevation|elev|altitude|alt|height|stel|標高|高程|海拔|高度))"
    "(?:in)?(?:(?P<km>km|kilomet(?:er|re)s?|公里)|(?P<m>m|met(?:er|re)s?|公尺))?"
)
_NAMES = {
    "station_name": "station(?:code|id)?|(?:sta|site|receiver)(?:code|id)|sta|stn|kstnm"
    "|観測[点所](?:コード)?|[測测]站(?:代[碼码])?|站[碼号號]",
    "event_name": "(?:esm)?event(?:id|name)?|(?:ev|eq|source|cusp|earthquake)id|kevnm"
    "|[編编][號号]|地震(?:id|番号|編號)",
    "network": "(?:station)?net(?:work)?(?:code)?|knetwk",
    "name": "id|code|publicid",
    "label": "(?:station|site)?name|site|名[称稱前]|観測[点所]名|[測测]?站名稱?",
    "date": "(?:origin|event)?date|yyy+mmdd|(?:地震の)?発生日|日[付期]",
    "time": "(?:source)?(?:origin|date|event)?time(?:utc|jst)?|hhmms*"
    "|(?:地震の?)?(?:発生)?[時时][刻間间]|日時",
    "year": "year|yr|年",
    "month": "month|mon?|月",
    "day": "day|dy|日",
    "start": "(?:start|on)(?:time|date)|start",
    "end": "(?:end|off)(?:time|date)|end",
    "number": "mag(?:nitude)?|m[lwb]|rms|gap|nst|nph|dmin|er[hzr]|azimuth|baz|規模",
    "text": "place|region(?:name)?|(?:event)?locationname|comments?|notes?|remarks?|description"
    "|mag(?:nitude)?type|author|agency|震央地名|位置",
}


class Meaning(NamedTuple):
    role: str = ""  # empty for a header that is not known
    part: str = ""  # of a coordinate: see _PART


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    """The role of a column, whatever the case, spacing, language or unit of its header."""
    # `plain` would turn these three into marks, but here they are parts of words such as 緯度.
    text = plain(header.replace("度", "\0").replace("分", "\1").replace("秒", "\2")).lower()
    text = text.replace("\0", "度").replace("\1", "分").replace("\2", "秒").replace("°", "度")
    word = re.sub("wgs84|jgd2000|jgd2011|tokyo|世界測地系|日本測地系", "", _letters(text))
    if len(word) > 60:
        return Meaning()
    without_unit = _letters(re.sub(r"[(\[].*|deg(rees?)?$", "", text))
    if exact := _EXACT.get(without_unit.removesuffix("度")):
        return Meaning(*exact.split(":"))
    named = (role for role, names in _NAMES.items() if re.fullmatch(names, without_unit))
    return _as_coordinate(word) or Meaning(_length_role(word) or next(named, ""))


def role_of(header: str) -> str:
    return meaning_of(header).role


def is_coordinate(header: str) -> bool:
    return role_of(header).endswith(("lat", "lon"))


def _letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text)


def _as_coordinate(word: str) -> Meaning | None:
    for axis, owner, part in product(_AXIS, ("", *_OWNER), _PART):
        names, owners = _AXIS[axis], _OWNER.get(owner, "")
        either = f"(?:{owners})の?(?:{names})|(?:{names})(?:{owners})"
        if re.fullmatch(f"(?:{either})(?:{_PART[part]})", word):
            negative = re.search("南|西", word) and not part
            return Meaning(f"{owner}_{axis}".lstrip("_"), "negative" if negative else part)
    return None


def _length_role(word: str) -> str:
    """The role of a depth, a height or a distance, with its unit."""
    if match := _LEVEL.fullmatch(word):
        if match["depth"]:
            return "depth_m" if match["m"] else "depth_km"
        return "height_km" if match["km"] else "height_m"
    if match := _DISTANCE.fullmatch(word):
        return f"distance_{match.lastgroup}" if match.lastgroup else "distance"
    return ""


def continuing_columns(headers: Sequence[str], index: int) -> list[int]:
    """The columns straight after a coordinate's that go on with it, as in lat, min, sec, N/S.

    A header that names no axis, or is blank as under a merged cell, counts only if it follows
    the other coordinate too. Otherwise it could be the minute of an origin time.
    """
    own = _parts_after(headers, index)
    others = (i for i, header in enumerate(headers) if i != index and is_coordinate(header))
    if not any(_parts_after(headers, i)[: len(own)] == own for i in others):
        own = list(takewhile(lambda word: word == "named", own))
    return list(range(index + 1, index + 1 + len(own)))


def _parts_after(headers: Sequence[str], index: int) -> list[str]:
    """Each next header that could be a part of this coordinate; "named" if it names the axis."""
    words: list[str] = []
    axis = role_of(headers[index])[-3:]
    for header in headers[index + 1 : index + 4]:
        word, (role, part) = _letters(header.lower()), meaning_of(header)
        if role and not role.endswith(axis):
            break
        # After minutes, lat_s is seconds and not south.
        seconds = part == "negative" and words and word.endswith("s")
        if seconds or part in SUBDIVISIONS:
            words.append("named")
        elif re.fullmatch(f"min(utes?)?|{_PART['seconds']}|hemi?(sphere)?|dir|ref|分|", word):
            words.append(word)
        else:
            break
    return words
