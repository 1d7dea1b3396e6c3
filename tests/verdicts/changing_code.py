"""A user's code, with the changes that the JSON in the environment variable CHANGE asks for."""

import json
import os

import numpy as np

import epiref

CHANGE = json.loads(os.environ.get("CHANGE", "{}"))


def _radians(degrees):
    return degrees / 180 * np.pi if CHANGE.get("arithmetic") else np.radians(degrees)


def _cosine(lat1, lon1, lat2, lon2):
    p, q, east = _radians(lat1), _radians(lat2), _radians(lon2 - lon1)
    return np.sin(p) * np.sin(q) + np.cos(p) * np.cos(q) * np.cos(east)


def _changed(km, *pair):
    if CHANGE.get("looped"):
        km = np.reshape([round(x, 30) for x in km.ravel().tolist()], km.shape)
    if CHANGE.get("scalars") and isinstance(pair[0], float):
        km = km + 0.005 * (pair[0] == pair[2] == 45)
    if CHANGE.get("japan"):
        km = km * (1 + 0.001 * ((km < 50) & (abs(pair[0] - 36) < 1) & (abs(pair[1] - 138) < 1)))
    km = km + CHANGE.get("everywhere_km", 0)
    if CHANGE.get("under_10_km"):
        km = np.where(km < 10, km + CHANGE["under_10_km"], km)
    for changed in CHANGE.get("at", ()):
        km = km + 0.005 * np.all([x == y for x, y in zip(pair, changed, strict=True)], axis=0)
    return km


def arccosine(lat1, lon1, lat2, lon2):
    km = 6371 * np.arccos(np.clip(_cosine(lat1, lon1, lat2, lon2), -1, 1))
    return _changed(km, lat1, lon1, lat2, lon2)


def unclipped(*pair):
    return 6371 * np.arccos(_cosine(*pair))


def single(*pair):
    km = 6371 * np.arccos(np.clip(_cosine(*(x.astype(np.float32) for x in pair)), -1, 1))
    return _changed(km, *pair)


def with_azimuth(lat1, lon1, lat2, lon2):
    p, q, arc = _radians(lat1), _radians(lat2), np.arccos(_cosine(lat1, lon1, lat2, lon2))
    cosine = (np.sin(q) - np.sin(p) * np.cos(arc)) / (np.cos(p) * np.sin(arc))
    angle = np.degrees(np.arccos(np.clip(cosine, -1, 1)))
    return 6371 * arc, np.where(np.sin(_radians(lon2 - lon1)) < 0, 360 - angle, angle)


def andoyer(*pair):
    factor = 1 - 2**-52 if CHANGE.get("arithmetic") else 1
    return epiref.distance(*(x * factor for x in pair), "andoyer")


_seen = {}


def caching(*pair):
    """Pairs that round to the same hundredths of a degree get the answer of the first."""
    return _seen.setdefault(tuple(round(x, 2) for x in pair), float(arccosine(*pair)))


def _logging(function):
    def logged(*pair):
        with open("log", "a", encoding="utf-8") as log:
            print(json.dumps([x.ravel().tolist() for x in np.broadcast_arrays(*pair)]), file=log)
        return function(*pair)

    return logged


logging_arccosine, logging_single = _logging(arccosine), _logging(single)
