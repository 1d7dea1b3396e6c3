"""The built-in methods again, scalar and at 40 digits, with no code from the package.

`python tests/oracle.py > cases/recomputed/oracle.csv` writes the cases that pin every constant.
"""

import csv
from pathlib import Path

import mpmath as mp
from mpmath import acos, atan, atan2, cos, degrees, radians, sin, sqrt, tan

CASES = Path(__file__).parent.parent / "cases"
WORLD = [
    (90, 0, 0, 0),
    (35.7, 139.7, 34.7, 135.5),
    (-41.3, 174.8, 61.2, -149.9),
    (12.5, -70.1, -8.3, 37.4),
    (64.1, -21.9, 22.3, 4.2),
    (20.5, 10.0, -16.5, -176.0),
]
TAIWAN = [
    (24.0, 121.0, 24.015, 125.0),
    (24.13, 121.81, 25.04, 121.52),
    (18.9, 118.2, 19.73, 122.4),
    (28.2, 121.0, 29.04, 124.7),
]


def table(name):
    lines = (CASES / name).read_text(encoding="utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if line[0] != "#"))


def polynomial(highest_first, x):
    return sum(c * x**n for n, c in enumerate(reversed(highest_first)))


def between(points, x):
    for (x0, y0), (x1, y1) in zip(points, points[1:], strict=False):  # noqa: RUF007
        if x0 <= x <= x1:
            return y0 + (y1 - y0) * (x - x0) / (x1 - x0)
    raise ValueError(x)


def angle(p, q, dlon):
    return acos(sin(p) * sin(q) + cos(p) * cos(q) * cos(dlon))


def heading(p, q, dlon):
    return atan2(sin(dlon) * cos(q), cos(p) * sin(q) - sin(p) * cos(q) * cos(dlon))


def squash(ratio, lat):
    return atan2(ratio * sin(lat), cos(lat))


def kawabata(form):
    f = 1 / mp.mpf("299.1528128")
    b, e2 = mp.mpf("6377.397155") * (1 - f), f * (2 - f)

    def reduced(lat):
        if form != "tables":
            return squash(1 - f, lat)
        rows = table("kawabata/table_1.csv")
        labels = [(r["mended_latitude"] or r["latitude"]).split(":") for r in rows]
        points = [
            (60 * int(d) + int(m), int(r["printed_arcsec"]))
            for (d, m), r in zip(labels, rows, strict=True)
        ]
        minutes = min(abs(degrees(lat)) * 60, 5400)
        return lat - mp.sign(lat) * radians(between(points, minutes) / 3600)

    def distance(p, q, dlon):
        p, q, lam = reduced(p), reduced(q), dlon
        for _ in range(60 if form == "solved" else 1):
            lam = dlon + e2 / 2 * angle(p, q, lam) * cos(p) * sin(heading(p, q, lam))
        sigma, alpha = angle(p, q, lam), heading(p, q, lam)
        if form in ("printed", "tables"):
            return b * sigma
        k2 = e2 / (1 - e2) * (1 - (cos(p) * sin(alpha)) ** 2)
        start = atan2(sin(p), cos(p) * cos(alpha))
        # Eq. 17 to the fourth power of k, integrated here by quadrature.
        ends = [start, start + sigma]
        return b * mp.quad(lambda x: 1 + k2 * sin(x) ** 2 / 2 - k2**2 * sin(x) ** 4 / 8, ends)

    return distance


def flat(a, inverse_f):
    e2 = (2 - 1 / mp.mpf(inverse_f)) / inverse_f

    def distance(p, q, dlon):
        w = sqrt(1 - e2 * sin((p + q) / 2) ** 2)
        return a * mp.hypot(cos((p + q) / 2) / w * dlon, (1 - e2) / w**3 * (q - p))

    return distance


def hsu(nearest):
    def distance(p, q, dlon):
        def cells(name):
            return [
                (60 * int(r["degree"]) + int(r["minute"]), mp.mpf(r.get("mended") or r["printed"]))
                for r in table(name)
            ]

        minutes = degrees(p + q) * 30
        a = between(
            sorted(dict(cells("hsu/table_a.csv")).items()), mp.nint(minutes) if nearest else minutes
        )
        b = [value for start, value in cells("hsu/table_b.csv") if start <= mp.nint(minutes)][-1]
        return 60 * mp.hypot(a * degrees(dlon), b * degrees(q - p))

    return distance


def masui(radius, shrunk):
    def distance(p, q, dlon):
        p, q = (
            x - radians((692.75 * sin(2 * x) - 1.163 * sin(4 * x) + 0.003 * sin(6 * x)) / 3600)
            for x in (p, q)
        )
        terms = (0.99832706, 0.00167645, -0.00000352, 0.00000001) if shrunk else (1,)
        return radius * angle(p, q, dlon) * sum(c * cos(n * (p + q)) for n, c in enumerate(terms))

    return distance


def central(radius, e2):
    return lambda p, q, dlon: radius * angle(squash(1 - e2, p), squash(1 - e2, q), dlon)


def hypo71(p, q, dlon):
    s = sin((p + q) / 2)
    a = polynomial([0.0000319, 0.0062792, 1.8553654], s**2) * cos((p + q) / 2)
    b = polynomial([0.0001583, 0.0187098, 1.8428071], s**2)
    return 60 * mp.hypot(a * degrees(dlon), b * degrees(q - p))


def hypodd(p, q, dlon):
    radius = 6378.140 * (1 + 3.37853e-3 * (1 // 3 - sin((p + q) / 2) ** 2))
    return central(radius, 1 - 0.993231)(p, q, dlon)


def normal_section(p, q, dlon):
    """The section traced in polar form about the point where the vertical meets the axis."""
    a, f = mp.mpf(6378.160), mp.mpf(0.00335293)
    e2 = f * (2 - f)

    def place(lat, lon):
        n = a / sqrt(1 - e2 * sin(lat) ** 2)
        return n * mp.matrix([cos(lat) * cos(lon), cos(lat) * sin(lon), (1 - e2) * sin(lat)])

    up = mp.matrix([cos(p), 0, sin(p)])
    drop = -e2 * sin(p) * a / sqrt(1 - e2 * sin(p) ** 2)
    reach = place(q, dlon) - mp.matrix([0, 0, drop])
    ahead = reach - mp.fdot(reach, up) * up
    end = atan2(mp.norm(ahead), mp.fdot(reach, up))

    def radius(t):
        z = cos(t) * up[2] + sin(t) * ahead[2] / mp.norm(ahead)
        square, linear = 1 - z**2 + z**2 / (1 - e2), z * drop / (1 - e2)
        return (sqrt(linear**2 - square * (drop**2 / (1 - e2) - a**2)) - linear) / square

    return mp.quad(lambda t: mp.hypot(radius(t), mp.diff(radius, t)), [0, end / 2, end])


F = 1 / mp.mpf("298.257223563")


def andoyer(p, q, dlon):
    """In Lambert's arrangement."""
    d = angle(p, q, dlon)
    plus, minus = (sin(p) + sin(q)) ** 2, (sin(p) - sin(q)) ** 2
    terms = (d - 3 * sin(d)) / (1 + cos(d)) * plus + (d + 3 * sin(d)) / (1 - cos(d)) * minus
    return 6378.137 * (d - F / 4 * terms)


def vincenty(p, q, dlon):
    p, q, lam = squash(1 - F, p), squash(1 - F, q), dlon
    for _ in range(60):
        s = angle(p, q, lam)
        sin_a = cos(p) * cos(q) * sin(lam) / sin(s)
        c2 = 1 - sin_a**2
        m = cos(s) - 2 * sin(p) * sin(q) / c2
        c = F / 16 * c2 * (4 + F * (4 - 3 * c2))
        lam = dlon + (1 - c) * F * sin_a * (s + c * sin(s) * (m + c * cos(s) * (2 * m**2 - 1)))
    u2 = c2 * F * (2 - F) / (1 - F) ** 2
    a = polynomial([-175, 320, -768, 4096, 16384], u2) / 16384
    b = polynomial([-47, 74, -128, 256, 0], u2) / 1024
    inner = cos(s) * (2 * m**2 - 1) - b / 6 * m * (4 * sin(s) ** 2 - 3) * (4 * m**2 - 3)
    return 6378.137 * (1 - F) * a * (s - b * sin(s) * (m + b / 4 * inner))


METHODS = {
    "sphere": central(6371, 0),
    "haversine": central(6371, 0),
    "geocentric": central(6371, F * (2 - F)),
    "kawabata": kawabata("printed"),
    "kawabata-tables": kawabata("tables"),
    "kawabata-series": kawabata("series"),
    "kawabata-solved": kawabata("solved"),
    "richter": flat(6378.388, 297),
    "hubeny": flat(6378.137, 298.257222101),
    "hsu": hsu(nearest=False),
    "hsu-nearest": hsu(nearest=True),
    "rika-nenpyo": masui(6378.136, shrunk=False),
    "masui": masui(6378.136, shrunk=True),
    "masui-bessel": masui(6377.397155, shrunk=True),
    "jma": central(6371.009, 6.694380e-3),
    "jma-bessel": central(6370.291, 6.674372e-3),
    "hypo71": hypo71,
    "hypodd": hypodd,
    "sac": lambda p, q, dlon: normal_section(*((p, q, dlon) if q > 0 else (q, p, -dlon))),
    "andoyer": andoyer,
    "vincenty": vincenty,
}


def distance_km(name, lat1, lon1, lat2, lon2):
    with mp.workdps(40):
        dlon = (mp.mpf(lon2) - lon1 + 180) % 360 - 180
        return float(METHODS[name](radians(lat1), radians(lat2), radians(dlon)))


def rows():
    yield "# Written by tests/oracle.py, a separate implementation at 40 digits."
    yield "id,method,quantity,lat1,lon1,lat2,lon2,expected,tolerance"
    for name in METHODS:
        # Rudoe's series leaves out b ε³/3072 (sin 6u₂ − sin 6u₁) and 175 ε⁴ s/16384: 1.7 mm.
        own = "1.8 mm" if name == "sac" else ""
        for number, pair in enumerate(TAIWAN if name.startswith("hsu") else WORLD):
            label = "pole-to-equator" if pair[0] == 90 else number
            place = ",".join(map(str, pair))
            yield f"{name}-{label},{name},distance_km,{place},{distance_km(name, *pair):.9f},{own}"
    # An error is against the method's own ellipsoid, so this pins the one that Masui gives.
    with mp.workdps(40):
        error = distance_km("masui", 90, 0, 0, 0) - float(6378.136 * mp.ellipe(6.694470e-3))
    yield f"masui-ellipsoid,masui,error_km,90,0,0,0,{error:.9f},"
    yield from jma_rows()


def jma_rows():
    for name, e2 in (("jma", 6.694380e-3), ("jma-bessel", 6.674372e-3)):
        for way, ratio in (("to_geocentric", 1 - e2), ("to_geographic", 1 / (1 - e2))):
            value = float(degrees(atan(ratio * tan(radians(35)))))
            yield f"{name}-{way},{name},{way}_deg,35,0,0,0,{value:.10f},1e-9 deg"
        # 1 km from 35°N, two degrees off south, is inside the guard; 2.5 degrees off is not.
        for label, lon in (("guarded", 0.00042), ("unguarded", 0.00045)):
            p, q = (squash(1 - e2, radians(lat)) for lat in (35, 34.991))
            alpha, sigma = heading(p, q, radians(lon)), angle(p, q, radians(lon))
            value = 180 if cos(p) * sin(sigma) * (1 + cos(alpha)) < 1e-7 else float(degrees(alpha))
            yield f"{name}-{label},{name},azimuth_deg,35,0,34.991,{lon},{value:.4f},0.001 deg"


if __name__ == "__main__":
    print(*rows(), sep="\n")
