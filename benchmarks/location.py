"""How `epiref relocate` grows with the catalogue, as a ratio within this one run.

Usage: python benchmarks/location.py
"""

import tempfile
from pathlib import Path

import numpy as np
from run import EPIREF, measure


def main():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:

        def sites(count, low, high, header):
            path = Path(folder) / f"{count}.csv"
            rows = np.column_stack([np.arange(count), rng.uniform(low, high, (count, len(low)))])
            np.savetxt(path, rows, "N%d" + ",%.4f" * len(low), header=header, comments="")
            return path

        # The events reach two degrees beyond the stations, so that many have a wide gap.
        stations = sites(1500, (32, 130), (43, 144), "station,lat,lon")
        catalogues = (
            sites(count, (30, 128, 0), (45, 146, 100), "id,lat,lon,depth")
            for count in (10_000, 100_000)
        )
        (small_s, small_mb), (large_s, large_mb) = (
            measure(EPIREF, "relocate", events, stations, "--method", "haversine")
            for events in catalogues
        )
    print(f"relocate, 10,000 events on 1,500 stations: {small_s:.1f} s, {small_mb:.0f} MB")
    print(f"  100,000 events: {large_s:.1f} s ({large_s / small_s:.1f} times), {large_mb:.0f} MB")


if __name__ == "__main__":
    main()
