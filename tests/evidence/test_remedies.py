"""Doing what a remedy says removes its cause, or its fault.

Each case has some words of the remedy, the faulty code, and that code mended as the words say.
"""

from functools import partial

import numpy as np
import pytest
from patterned import WGS84, latitude, on_ellipsoid
from pyproj import Geod

import epiref

JAPAN = {"domain": epiref.Domain(max_distance_km=300, mean_lat_deg=(30, 45))}
PACIFIC = {"domain": epiref.Domain(max_distance_km=500, mean_lat_deg=(-40, -15))}
# With no bound, an audit would take some of these mistakes for another way of calling.
AZIMUTH = JAPAN | {"quantity": "azimuth", "max_azimuth_error": 1}
BACK_AZIMUTH = JAPAN | {"quantity": "back-azimuth"}
DESTINATION = JAPAN | {"quantity": "destination"}
DEEP = JAPAN | {"quantity": "hypocentral", "order": "lat1,lon1,depth_km,lat2,lon2,height_km"}


def exact(*pair):
    return on_ellipsoid(WGS84)(*pair)[0]


def azimuth(*pair):
    return on_ellipsoid(WGS84)(*pair)[1]


def andoyer(*pair):
    return epiref.distance(*pair, "andoyer")


def bearing(lat1, lon1, lat2, lon2, kind="sphere"):
    """East, north and up, towards the station on a sphere."""
    p, q = (latitude(kind, WGS84.es, np.radians(lat)) for lat in (lat1, lat2))
    gap = np.radians(lon2 - lon1)
    north = np.cos(p) * np.sin(q) - np.sin(p) * np.cos(q) * np.cos(gap)
    up = np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(gap)
    return np.cos(q) * np.sin(gap), north, up


def sphere(*pair, kind="sphere"):
    east, north, up = bearing(*pair, kind)
    return 6371 * np.arctan2(np.hypot(east, north), up)


def arccosine(*pair, limit=np.inf):
    return 6371 * np.arccos(np.clip(bearing(*pair)[2], -limit, limit))


def heading(function):
    """An azimuth, from a function of the eastward and northward terms."""
    return lambda *pair: np.degrees(function(*bearing(*pair)[:2]))


def wrap(lon):
    return (lon + 180) % 360 - 180


def flat(lat1, lon1, lat2, lon2, cosine=lambda lat: np.cos(np.radians(lat)), gap=wrap):
    return 111.2 * np.hypot(lat2 - lat1, gap(lon2 - lon1) * cosine((lat1 + lat2) / 2))


def hubeny(lat1, lon1, lat2, lon2, power=3):
    mean, a = np.radians(lat1 + lat2) / 2, WGS84.a / 1000
    w = np.sqrt(1 - WGS84.es * np.sin(mean) ** 2)
    north = a * (1 - WGS84.es) / w**power * (lat2 - lat1)
    return np.radians(np.hypot(north, a / w * np.cos(mean) * wrap(lon2 - lon1)))


def in_single(function):
    return lambda *pair: function(*(x.astype(np.float32) for x in pair))


def deep(join):
    return lambda a, b, depth, c, d, height: join(exact(a, b, c, d), depth, height)


def chord(lat1, lon1, depth, lat2, lon2, height):
    def position(lat, lon, up):
        lat, lon = np.radians([lat, lon])
        n = WGS84.a / 1000 / np.sqrt(1 - WGS84.es * np.sin(lat) ** 2)
        across, z = (n + up) * np.cos(lat), (n * (1 - WGS84.es) + up) * np.sin(lat)
        return np.array([across * np.cos(lon), across * np.sin(lon), z])

    return np.linalg.norm(position(lat1, lon1, -depth) - position(lat2, lon2, height), axis=0)


def landing(turn):
    def function(lat, lon, azimuth_deg, km):
        east, north = np.sin(np.radians(azimuth_deg)), np.cos(np.radians(azimuth_deg))
        return WGS84.fwd(lon, lat, np.degrees(turn(east, north)), 1000 * km)[1::-1]

    return function


def snapped(lat1, lon1, lat2, lon2):
    return np.where(
        abs(lat2 - lat1) < 5e-4, np.copysign(90, lon2 - lon1), azimuth(lat1, lon1, lat2, lon2)
    )


def clamped(lat1, lon1, lat2, lon2):
    return sphere(np.clip(lat1, -89, 89), lon1, np.clip(lat2, -89, 89), lon2)


atan2, right_angle = heading(np.arctan2), deep(lambda s, z, h: np.hypot(s, z + h))
CAUSES = [
    ("sphere", "andoyer", sphere, andoyer, JAPAN),
    ("geocentric", "andoyer", partial(sphere, kind="geocentric"), andoyer, JAPAN),
    ("authalic", "karney", partial(sphere, kind="authalic"), exact, JAPAN),
    ("reduced", "karney", partial(sphere, kind="reduced"), exact, JAPAN),
    (
        "geocentric-backwards",
        "Multiply tan φ",
        partial(sphere, kind="geocentric-backwards"),
        partial(sphere, kind="geocentric"),
        JAPAN,
    ),
    ("flat-earth", "andoyer", flat, andoyer, JAPAN),
    ("missing-cosine", "cosine of the mean", partial(flat, cosine=np.ones_like), flat, JAPAN),
    ("degrees-for-radians", "to radians", partial(flat, cosine=np.cos), flat, JAPAN),
    ("formula", "karney", andoyer, exact, JAPAN),
    ("slip", "/ W³", partial(hubeny, power=1), hubeny, JAPAN),
    ("ellipsoid", "of wgs84", lambda *x: on_ellipsoid(Geod(ellps="intl"))(*x)[0], exact, JAPAN),
    ("scale", "divide it by 1.002", lambda *x: 1.002 * exact(*x), exact, JAPAN),
    ("swapped-coordinates", "Exchange", lambda a, b, c, d: sphere(a, b, d, c), sphere, {}),
    ("lost-sign", "Keep the sign", lambda a, b, c, d: sphere(abs(a), b, c, d), sphere, PACIFIC),
    ("single-precision", "double precision", in_single(exact), exact, JAPAN),
    ("place", "Wrap the longitude", partial(flat, gap=np.positive), flat, PACIFIC),
    ("place", "Take out the clamp", clamped, sphere, {}),
    ("opposite", "Add 180°", lambda *x: azimuth(*x) - 180, azimuth, AZIMUTH),
    ("other-end", "Exchange", lambda a, b, c, d: azimuth(c, d, a, b), azimuth, AZIMUTH),
    (
        "flat-earth",
        "two points exchanged",
        lambda *pair: azimuth(*pair) + 180,
        lambda a, b, c, d: azimuth(c, d, a, b),
        BACK_AZIMUTH,
    ),
    ("mirrored", "Exchange the arg", heading(lambda e, n: np.arctan2(n, e)), atan2, AZIMUTH),
    ("folded", "atan2", heading(lambda e, n: np.arctan(e / n)), atan2, AZIMUTH),
    ("radians", "to degrees", lambda *x: np.radians(azimuth(*x)), azimuth, AZIMUTH),
    ("snapping", "no special case", snapped, azimuth, AZIMUTH),
    ("quadrant", "atan2", landing(lambda e, n: np.arctan(e / n)), landing(np.arctan2), DESTINATION),
    ("flat-earth", "Earth-centred", right_angle, chord, DEEP),
    ("depth-twice", "once", deep(lambda s, z, h: np.hypot(s, 2 * z + h)), right_angle, DEEP),
    ("depth-sign", "Reverse", lambda a, b, z, *rest: chord(a, b, -z, *rest), chord, DEEP),
    ("depth-unit", "Multiply", lambda a, b, z, *rest: chord(a, b, z / 1000, *rest), chord, DEEP),
    ("depth-ignored", "Include", lambda a, b, z, *rest: chord(a, b, 0 * z, *rest), chord, DEEP),
    ("height-sign", "Reverse", lambda *x: chord(*x[:5], -x[5]), chord, DEEP),
    ("height-unit", "Divide", lambda *x: chord(*x[:5], 1000 * x[5]), chord, DEEP),
    ("height-ignored", "Include", lambda *x: chord(*x[:5], 0 * x[5]), chord, DEEP),
]


def audit(function, **options):
    return epiref.audit(function, effort="light", call="arrays", **options)


@pytest.mark.parametrize(
    ("kind", "words", "faulty", "mended", "options"),
    [
        pytest.param(*case, id=case[0], marks=[] if case[0] == "slip" else [pytest.mark.sweep])
        for case in CAUSES
    ],
)
def test_a_remedy_removes_its_cause(kind, words, faulty, mended, options):
    (cause,) = (cause for cause in audit(faulty, **options).causes if cause.kind == kind)
    assert words in cause.remedy
    assert kind not in [cause.kind for cause in audit(mended, **options).causes]


@pytest.mark.sweep
def test_a_clamp_removes_the_missing_answers_of_an_arccosine():
    missing = [fault for fault in audit(arccosine).faults if fault.kind == "no answer"]
    assert missing
    assert all(fault.remedy.startswith("Clamp") for fault in missing if fault.place)
    assert audit(partial(arccosine, limit=1)).no_answer == 0


@pytest.mark.sweep
def test_a_fault_has_no_remedy_of_its_own_where_a_known_pattern_accounts_for_it():
    (fault,) = audit(lambda a, b, c, d: exact(a, b, abs(c), d), max_error="1 m").faults
    assert (fault.place, fault.remedy) == ("with the station south of the equator", None)
