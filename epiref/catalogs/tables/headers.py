"""What a column is, from its header."""

import re
import unicodedata
from collections.abc import Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

OWNERS = ("event", "station")
DISTANCES = ("distance_km", "distance_deg", "distance_m", "distance")
LEVELS = {"event": ("depth_km", "depth_m"), "station": ("height_m", "height_km")}
RUN_TOGETHER = ("ddmm", "ddmmss")  # degrees and minutes run together: 4311 is 43°11′
SUBDIVISIONS = ("minutes", "seconds", "hemisphere")  # which may have columns of their own
# What a column of each role holds, which shows whether a row's cells have shifted.
NUMERIC = {"number", "magnitude", *DISTANCES, *LEVELS["event"], *LEVELS["station"]}
TEXTUAL = {"text", "label"}

_OWNER = {
    "event": "event|evt?|eq|epi(?:cent(?:er|re|ral))?|hypo?(?:cent(?:er|re|ral))?|source|src"
    "|orig(?:in)?|(?:earth)?quake|震央|震源|地震",
    "station": "station|stat?|stn?|site|receiver|rcv|rec"
    "|観測[点所]|觀測[站所點]|測站|[台臺]站|测站",
}
# Headers are compared in lower case, with no accents, spaces or punctuation.
_AXIS = {
    "lat": "latitude|lat|緯度|纬度|[北南][緯纬]|위도"
    "|latitud(?:in[ei])?|enlem|lintang|breite(?:ngrad)?|breidd|широта|πλατος",
    "lon": "longitude|long|lon|lng|[経經经]度|[東东西][経經经]|경도"
    "|longitud(?:in[ei])?|boylam|bujur|lae?nge(?:ngrad|grad)?|lengd|долгота|μηκος",
}
_DEGREES = "degrees?|degs?|grad(?:os|i)?|град|度"
_PART = {
    "": f"(?:in)?(?:decimal|dec|dd)?(?:{_DEGREES}|d)?(?:positive)?"
    "(?:north|east|norte|nord|este?|[ne]|сш|вд)?",
    "negative": f"(?:{_DEGREES})?(?:positive)?(?:south|west|su[rld]|oeste|ouest|[sw])",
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
MAY_NAME_AN_AXIS = re.compile(f"(?i){_AXIS['lat']}|(ev|st)la|[^\0-\x7f]")
_DISTANCE = re.compile(
    "(?:source|path)?(?:r?epid?|(?:epi?c?|epicent(?:ral|er|re)|震央|角)?"
    "(?:distance|dist|delta|δ|距離|距离|距))(?:in)?"
    "(?:(?P<km>km|kilomet(?:er|re)s?|公里)|(?P<deg>deg(?:rees?)?|度)|(?P<m>m|met(?:er|re)s?))?"
)
_DEPTH = (
    "(?:focal)?depth|dep|evdp|深さ|深度|깊이"
    "|prof(?:undidade?|ondita|ondeur)?|der(?:inlik)?|kedalaman|tiefe|dypi|глубина|βαθος"
)
_HEIGHT = (
    "elevation|elev|altitude|alt|height|stel|標高|高程|海拔|高度|고도"
    "|elevac(?:ion|ao)|elevasi|altitud(?:ine)?|altura|quota|yukseklik|rak[iı]m|hohe|высота"
)
_LEVEL = re.compile(
    f"(?:(?:(?:{_OWNER['event']})の?)?(?P<depth>{_DEPTH})(?:orig)?"
    f"|(?:(?:{_OWNER['station']})の?)?(?:{_HEIGHT}))"
    "(?:in)?(?:(?P<km>km|kilomet(?:er|re)s?|公里|км)|(?P<m>m|met(?:er|re)s?|公尺|м))?"
)
_NAMES = {
    "station_name": "station(?:code|id)?|(?:sta|site|receiver)(?:code|id)|sta|stn|kstnm"
    "|観測[点所](?:コード)?|[測测]站(?:代[碼码])?|站[碼号號]"
    "|관측소(?:코드)?|estac(?:ion|ao)|stazione|[iı]stasyon(?:kodu)?|stasiun|станция",
    "event_name": "(?:esm)?event(?:id|name)?|(?:ev|eq|source|cusp|earthquake)id|kevnm"
    "|[編编][號号]|地震(?:id|番号|編號)|(?:id)?evento|depremkodu",
    "network": "(?:station)?net(?:work)?(?:code)?|knetwk",
    "name": "id|code|publicid|codigo",
    "label": "(?:station|site)?name|site|名[称稱前]|観測[点所]名|[測测]?站名稱?",
    "date": "(?:origin|event)?date|yyy+mmdd|(?:地震の)?発生日|日[付期]"
    "|fecha|(?:olus)?tarihi?|tanggal|дата",
    "time": "(?:source)?(?:origin|date|event)?time(?:utc|jst)?|hhmms*"
    "|(?:地震の?)?(?:発生)?[時时][刻間间]|日時|발생시각|(?:fecha)?hora|saat|oluszaman[iı]|jam|время",
    "year": "year|yr|年",
    "month": "month|mon?|月",
    "day": "day|dy|日",
    "start": "(?:start|on)(?:time|date)|start",
    "end": "(?:end|off)(?:time|date)|end",
    "magnitude": "mag(?:nitud[eo]?)?|m[lwb]|規模|震[级級]|マグニチュード|규모|buyukluk|магнитуда",
    "number": "rms|gap|nst|nph|dmin|er[hzr]|azimuth|baz",
    "text": "place|region(?:name)?|(?:event)?locationname|comments?|notes?|remarks?|description"
    "|mag(?:nitude)?type|author|agency|震央地名|位置",
}


class Meaning(NamedTuple):
    role: str = ""  # empty for a header that is not known
    part: str = ""  # of a coordinate: see _PART


@lru_cache(maxsize=4096)
def meaning_of(header: str) -> Meaning:
    """The role of a column, whatever the case, spacing, language or unit of its header."""
    text = _simplified(header)
    word = re.sub("wgs84|jgd2000|jgd2011|tokyo|世界測地系|日本測地系", "", letters(text))
    if len(word) > 60:
        return Meaning()
    without_unit = letters(re.sub(r"[(\[].*|deg(rees?)?$", "", text))
    if exact := _EXACT.get(without_unit.removesuffix("度")):
        return Meaning(*exact.split(":"))
    named = (role for role, names in _NAMES.items() if re.fullmatch(names, without_unit))
    return _as_coordinate(word) or Meaning(_length_role(word) or next(named, ""))


def role_of(header: str) -> str:
    return meaning_of(header).role


def is_coordinate(header: str) -> bool:
    return role_of(header).endswith(("lat", "lon"))


def lacks_unit(header: str) -> bool:
    """Tell whether the header of a depth or a height states no unit."""
    match = _LEVEL.fullmatch(letters(_simplified(header)))
    return match is not None and not (match["km"] or match["m"])


def with_unit(header: str, unit: str) -> str:
    """A header with the unit that stands under it, if that changes its meaning."""
    both = f"{header} ({unit})"
    return both if meaning_of(both) not in (meaning_of(header), Meaning()) else header


def _simplified(header: str) -> str:
    """In lower case and with no accents. Its sign for degrees is 度, which is a letter."""
    decomposed = unicodedata.normalize("NFKD", re.sub("[°º˚]", "度", header).lower())
    return unicodedata.normalize("NFC", re.sub("[\u0300-\u036f]", "", decomposed))


def letters(text: str) -> str:
    return re.sub(r"[\W_]", "", text.lower())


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


def _without_originals(headers: Sequence[str]) -> list[Meaning]:
    """Return each header's meaning, but none for lat_orig beside lat, where orig is "original"."""
    meanings = list(map(meaning_of, headers))
    quantities = [meaning.role.removeprefix("event_").partition("_")[0] for meaning in meanings]
    with_orig = [i for i, header in enumerate(headers) if re.search("(?i)orig(?!in)", header)]
    others = {quantity for i, quantity in enumerate(quantities) if i not in with_orig}
    for i in with_orig:
        if quantities[i] in others & {"lat", "lon", "depth"}:
            meanings[i] = Meaning()
    return meanings


def meanings_of(headers: Sequence[str]) -> list[Meaning]:
    """The meanings of a row of headers, some of which depend on their neighbours."""
    meanings = _without_originals(headers)
    roles = [meaning.role for meaning in meanings]
    for i in range(1, len(headers)):  # after lat_m, lat_s is seconds and not south
        if meanings[i - 1 : i + 1] == [(roles[i], "minutes"), (roles[i], "negative")]:
            meanings[i] = Meaning(roles[i], "seconds")
    # ISC's arrivals have LAT, LON, ELEV for the station, and LAT, LON, DEPTH for the event.
    pairs = [i for i in range(len(roles) - 2) if {*roles[i : i + 2]} == {"lat", "lon"}]
    owners = {owner: i for i in pairs for owner in OWNERS if roles[i + 2] in LEVELS[owner]}
    if len(owners) == roles.count("lat") == 2:
        for (owner, first), step in product(owners.items(), (0, 1)):
            role, part = meanings[first + step]
            meanings[first + step] = Meaning(f"{owner}_{role}", part)
    return meanings


def roles_of(headers: Sequence[str]) -> list[str]:
    return [meaning.role for meaning in meanings_of(headers)]


def is_list_of_records(headers: Sequence[str]) -> bool:
    """Whether each row has an event and a station, as in a flatfile."""
    return len({"lat", "event_lat", "station_lat"}.intersection(roles_of(headers))) > 1


def evident_owner(headers: Sequence[str]) -> str | None:
    """Whether a table is of events or of stations, if its other columns speak for only one."""
    roles = set(roles_of(headers))
    timed_depths = bool(roles & {"time", "date"} and roles & set(LEVELS["event"]))
    of_events = bool(roles & {"magnitude", "event_name", "event_lat"}) or timed_depths
    of_stations = bool(roles & {"station_name", "station_lat", *LEVELS["station"]})
    if of_events == of_stations:
        return None
    return "event" if of_events else "station"
