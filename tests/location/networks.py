"""Made-up networks, and the true distance, for the tests of relocation."""

from conftest import ROOT
from pyproj import Geod

GEOD = Geod(ellps="WGS84")
COAST = (ROOT / "examples/coast_events.csv", ROOT / "examples/coast_stations.csv")
RING = [(azimuth, 50) for azimuth in range(0, 360, 45)]
FAN = [(azimuth, km) for azimuth in (0, 45, 90) for km in (50, 100)]


def geodesic(lat1, lon1, lat2, lon2):
    return GEOD.inv(lon1, lat1, lon2, lat2)[2] / 1000


def around(lines, centre=(35, 135)):
    return [GEOD.fwd(centre[1], centre[0], azimuth, km * 1000)[1::-1] for azimuth, km in lines]
