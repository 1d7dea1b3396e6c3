"""Made-up values in the field's layouts."""

import numpy as np

from epiref.catalogs.events_and_stations import read_sites
from epiref.catalogs.rows import Options


def sites_of(folder, content, owner="event", **options):
    (folder / "file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_sites(folder / "file", owner, Options(**options))


def places(sites):
    return np.round([sites.lat, sites.lon], 6).T.tolist()


HYPOINVERSE_READABLE = """\
   DATE     TIME  SEC     LAT      LON     DEPTH PREF-MAG NM NUM GAP  DMIN  RMS QASR  EXT-MAG
2021/05/06 02:00  8.25  42.2500   13.5000   6.50              40  35   3.1  0.12 A     1.20 ML
2021/05/06 03:15 21.50  42.7500   13.1250  11.25              22  61   2.0  0.19 B     0.60 ML
"""
HYPO71_PRINTED = """\
 L     STN     LAT     LONG    ELV DELAY
   1   AAAA 3730.00N  2330.00E  120  0.00
  DATE    ORIGIN    LAT N    LONG E    DEPTH    MAG NO DM GAP M  RMS  ERH  ERZ Q SQD
 210506  2 7  8.25 37-15.00  23-30.00   6.50        18  4 130 1 0.07  0.5  0.4 B A|C

  STN  DIST AZM AIN PRMK HRMN P-SEC TPOBS
 AAAA  27.7   0 101 IPU0  2 7 13.10  4.85
"""
HYPOINVERSE_ARCHIVE = (
    "202105060207082537 1500122 3000  650  0 18130  4   7".ljust(136) + "    700123\n"
    "$1\n"
    + "AAA  XX  HHZ IPU0202105060207 1310".ljust(74) + " 277101\n"
    + "    ".ljust(66) + "700123\n"
    + "202105060315215033S4500 70E 750 1125\n"
)  # fmt: skip
NONLINLOC_CUT_SHORT = """\
NLLOC "./loc/test.20210506.020008.grid0" "LOCATED" "Location completed."
HYPOCENTER  x 10.5 y 20.25 z 6.5  OT 8.25  ix -1 iy -1 iz -1
GEOGRAPHIC  OT 2021 05 06  02 00   8.25  Lat 46.25 Long 10.5 Depth 6.5
QUALITY  Pmax 2.5e+01 MFmin 1.1 MFmax 8.5 RMS 0.006 Nphs 12 Gap 110 Dist 2.5
END_NLLOC
"""
HYPODD_PHASES = """\
# 2021  5  6  2  0  8.25  36.2500 -120.5000    6.50 1.20  0.10  0.40  0.03     71
XXAAA       2.250   1.000   P
XXBBB       3.500   0.500   P
# 2021  5  6  3 15 21.50  36.7500 -120.1250   11.25 0.60  0.10  0.40  0.03     72
XXAAA       2.750   1.000   P
"""
NIED_SITES = """\
XYZ001,ONE,35.2512,136.5034,415,NA,XKEN,K-NET11A,
XYZ002,TWO,35.7556,136.1278,18,NA,XKEN,K-NET11A,
XYZ003,THREE,35.5012,136.7534,42,NA,XKEN,K-NET11B,
XYZH01,FOUR,44.2556,142.5078,95,200,YKEN,KiK-net06,,N.FORH,2001/09/15
"""
SCEDC = """\
<html><head><title>Search Results</title></head>
<PRE>
#YYY/MM/DD HH:mm:SS.ss ET GT MAG  M    LAT       LON      DEPTH Q  EVID      NPH NGRM
2021/05/06 02:00:08.25 eq  l 3.10 l   35.25000 -118.50000   6.5 A  7000001   55  300
2021/05/07 03:15:21.50 eq  l 3.25 l   34.75000 -116.12500   1.2 A  7000002   80  450

# Number of events: 2
</PRE>
Last changed 2021
"""
NCEDC = """\
Date       Time             Lat       Lon  Depth   Mag Magt  Nst Gap  Clo  RMS  SRC   Event ID
----------------------------------------------------------------------------------------------
2021/05/06 02:00:08.25  40.2500  144.5000  30.10  4.80   Mb   31          1.10  NEI 202105064001
2021/05/07 03:15:21.50  36.7500 -121.1250   5.90  3.20   ML   58  40    5 0.12   NC     70000002
"""
GEOJSON = """{"type": "FeatureCollection", "features": [
{"type": "Feature", "id": "a1", "properties": {"mag": 1.2},
 "geometry": {"type": "Point", "coordinates": [-120.5, 35.25, 6.5]}},
{"type": "Feature", "properties": {"publicID": "a2", "depth": 70.5},
 "geometry": {"type": "Point", "coordinates": [-151.125, 60.75, -70.5]}}]}"""
STEAD = """\
network_code,receiver_code,receiver_latitude,receiver_longitude,source_id,source_latitude,\
source_longitude,source_distance_km
XX,AAA,30.0,-110.0,1,31.0,-110.0,110.86
XX,AAA,30.0,-110.0,2,32.0,-110.0,221.74
"""
GEONET_FLATFILE = """\
CuspID,HypLat,HypLon,StationLat,StationLon,Repi_km,SiteCode
1,-40.0,175.0,-41.0,175.0,111.19,AAA
2,-39.0,175.0,-41.0,175.0,222.39,AAA
"""
ISC_ARRIVALS = """\
<html><body><pre>
DATA_TYPE ARRIVAL:ASSOCIATED CSV
--EVENT--|--------------ARRIVAL DATA-------------|---------ORIGIN DATA----------|--MAGNITUDE--
EVENTID  ,STA  ,LAT     ,LON      ,ELEV   ,DIST  ,DATE      ,TIME       ,LAT     ,LON      ,DEPTH
610000001,AAA  , 40.2500, 141.5000,  105.0,  1.50,2021-05-06,02:00:08.25, 41.7500, 141.5000, 80.0
610000001,BBB  , 38.5000, 141.5000,   60.0,  3.25,2021-05-06,02:00:08.25, 41.7500, 141.5000, 80.0

STOP
</pre>Agencies whose data contributed, as of 2021</body></html>
"""
QUAKEML = """<?xml version="1.0" encoding="UTF-8"?>
<q:quakeml xmlns:q="http://quakeml.org/xmlns/quakeml/1.2" xmlns="http://quakeml.org/xmlns/bed/1.2">
<eventParameters publicID="smi:local/all">
<event publicID="quakeml:example.org/event/1/query?eventid=xx1000aaaa&amp;format=quakeml">
  <type>quarry</type>
  <preferredOriginID>
    smi:local/b
  </preferredOriginID>
  <origin publicID="smi:local/a"><latitude><value>5</value></latitude>
  <longitude><value>95</value></longitude></origin>
  <origin publicID="smi:local/b"><latitude><value>36</value></latitude>
  <longitude><value>138</value></longitude><depth><value>6500</value></depth></origin>
</event>
<event publicID="quakeml:example.org/event/1/query?eventid=xx1000bbbb&amp;format=quakeml">
  <type>not existing</type>
  <origin publicID="smi:local/c"><latitude><value>37</value></latitude>
  <longitude><value>141</value></longitude></origin>
</event>
</eventParameters></q:quakeml>"""


def isf(lat, lon, arrivals, date="2021/05/06"):
    """One event, with a first solution that is not the prime one, and (code, degrees) for each."""

    def origin(lat, lon, number):
        return f"{date} 02:00:08.25{'':14}{lat:8.4f} {lon:9.4f}{'':19}6.5{'':39}uk ISC{number:14}\n"

    return (
        "DATA_TYPE BULLETIN IMS1.0:short\nA bulletin\nEvent   700001 Somewhere\n\n"
        "   Date       Time        Err   RMS Latitude Longitude  Smaj  Smin  Az Depth   Err Ndef "
        "Nsta Gap  mdist  Mdist Qual   Author      OrigID\n"
        f"{origin(lat + 1, lon, 1)}{origin(lat, lon, 2)} (#PRIME)\n\n"
        "Sta     Dist  EvAz Phase        Time      TRes  Azim AzRes   Slow   SRes Def   SNR       "
        "Amp   Per Qual Magnitude    ArrID\n"
        + "".join(
            f"{code:5} {degrees:6.2f}{'':7}P        02:10:44.0{'':35}T__{'':24}__{i:20}\n"
            for i, (code, degrees) in enumerate(arrivals, 1)
        )
        + "\nSTOP\n"
    )


def nordic(lat, lon, arrivals):
    """One event, and (code, km) for each arrival."""
    lines = [f" 2021  5 6 0200  8.2 L {lat:7.3f}{lon:8.3f}  6.5  TES".ljust(79) + "1"]
    lines += [" STAT SP IPHASW D HRMM SECON CODA AMPLIT PERI AZIMU VELO AIN AR TRES W  DIS CAZ7"]
    lines += [
        f" {code:5}SZ IP        2 0 17.24".ljust(70) + f"{km:5.1f}  10 " for code, km in arrivals
    ]
    return "\n".join(lines) + "\n" + " " * 80 + "\n"
