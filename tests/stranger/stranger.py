"""Someone else's package of methods."""

import epiref


def halfway(*pair):
    return epiref.distance(*pair, ellipsoid="grs80") + 0.25


@epiref.method(
    name="ours",
    ellipsoid="grs80",
    claims=[epiref.Claim(id="ours-1km", bound_km=1)],
    stages=[epiref.Stage("half", halfway), epiref.Stage("other half")],
)
def ours(lat1, lon1, lat2, lon2):
    return halfway(lat1, lon1, lat2, lon2) + 0.25


def plain(lat1, lon1, lat2, lon2):
    return 111 * abs(lat2 - lat1)


def usurper(lat1, lon1, lat2, lon2):
    return 0
