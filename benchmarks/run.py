"""Speed and memory, each as a ratio within this one run. It takes about twelve minutes.

Usage: python benchmarks/run.py [audit] [startup] [scalar] [compiled] [network] [compare]
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil

EPIREF = str(Path(sys.executable).with_name("epiref"))
SCRIPT = [sys.executable, Path(__file__).with_name("plain_script.py")]
FLOOR = [sys.executable, Path(__file__).with_name("floor.py")]


def measure(*command):
    """Seconds, and the peak in MB of the resident memory summed over all of its processes."""
    start, peak = time.perf_counter(), 0
    process = psutil.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    while process.poll() is None:
        try:
            family = [process, *process.children(recursive=True)]
            peak = max(peak, sum(member.memory_info().rss for member in family))
            process.wait(0.1)
        except (psutil.NoSuchProcess, psutil.TimeoutExpired):
            continue
    if process.returncode:
        sys.exit(f"{command} failed")
    return time.perf_counter() - start, peak / 1e6


def audit():
    commands = SCRIPT, (EPIREF, "audit", "jma", "--samples"), FLOOR
    rounds = [[measure(*command, 30_000_000) for command in commands] for _ in range(3)]
    (script_s, script_mb), (large_s, large_mb), (floor_s, _) = np.median(rounds, axis=0)
    _, small_mb = measure(EPIREF, "audit", "jma", "--samples", 3_000_000)
    print(
        f"30 million pairs: script {script_s:.1f} s and {script_mb:.0f} MB, epiref {large_s:.1f} s"
    )
    print(f"  {script_s / large_s:.2f} times the script's pairs a second")
    print("  in each round:", *(f"{script[0] / large[0]:.2f}" for script, large, _ in rounds))
    print(f"  the reference and the formula alone: {floor_s:.1f} s, {script_s / floor_s:.2f} times")
    print(f"  memory {small_mb:.0f} MB at 3 million, {large_mb:.0f} MB at 30 million")
    (half_s, _), (bare_s, bare_mb) = measure(*SCRIPT, 15_000_000), measure(EPIREF, "audit")
    print(
        f"bare audit: {bare_s:.1f} s and {bare_mb:.0f} MB; script, 15 million pairs: {half_s:.1f} s"
    )
    print(f"  {bare_s / half_s:.2f} of the script's time")


def startup():
    commands = {
        "import numpy, pyproj": [sys.executable, "-c", "import numpy, pyproj"],
        "distance": [EPIREF, "distance", "24.1", "121.8", "25", "121.5"],
        "--help": [EPIREF, "--help"],
    }
    times = {name: [] for name in commands}
    for _ in range(15):
        for name, command in commands.items():
            start = time.perf_counter()
            subprocess.run(command, stdout=subprocess.DEVNULL, check=True)
            times[name].append(time.perf_counter() - start)
    base = statistics.median(times["import numpy, pyproj"])
    for name, seconds in times.items():
        median = statistics.median(seconds)
        print(f"{name}: {median * 1000:.0f} ms, {median / base:.2f} of the import")


def scalar():
    command = [EPIREF, "audit", "geographiclib.geodesic:Geodesic.WGS84.Inverse"]
    command += ["--pick", "s12", "--unit", "m"]
    (one_s, _), (all_s, _) = measure(*command, "--jobs", 1), measure(*command)
    print(
        f"scalar Python: {one_s:.1f} s on one core, {all_s:.1f} s on all: {one_s / all_s:.2f} times"
    )


def compiled():
    routine = f"{Path(__file__).with_name('haversine.c')}:haversine"
    rounds = [
        [measure(EPIREF, "audit", x, "--samples", 5_000_000)[0] for x in (routine, "haversine")]
        for _ in range(5)
    ]
    routine_s, built_in_s = np.median(rounds, axis=0)
    print(f"a haversine in C, 5 million pairs: {routine_s:.1f} s; the built-in: {built_in_s:.1f} s")
    print(f"  {routine_s / built_in_s:.2f} times as long, with its compilation")


def network():
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:

        def sites(count):
            path = Path(folder) / f"{count}.csv"
            rows = np.column_stack(
                [np.arange(count), rng.uniform((30, 128), (45, 146), (count, 2))]
            )
            np.savetxt(path, rows, "N%d,%.4f,%.4f", header="id,lat,lon", comments="")
            return path

        stations = sites(1000)
        (small_s, small_mb), (large_s, large_mb) = (
            measure(EPIREF, "network", sites(events), stations, "--method", "jma")
            for events in (10_000, 100_000)
        )
    print(f"network, 10,000 events × 1,000 stations: {small_s:.1f} s, {small_mb:.0f} MB")
    print(f"  100,000 events: {large_s:.1f} s ({large_s / small_s:.1f} times), {large_mb:.0f} MB")


def compare():
    routine = Path(__file__).parents[1] / "examples" / "delaz.f"
    common = ["kawabata", "masui", "jma", routine, "--mean-lat", "20:45"]
    audit = [EPIREF, "audit", *common, "--distance", 2000, "--ellipsoid", "wgs84"]
    tables = ["0,100,500,2000", "0,20,50,100,200,500,1000,1500,2000"]
    commands = [audit, *([EPIREF, "compare", *common, "--bands", bands] for bands in tables)]
    rounds = [[measure(*command)[0] for command in commands] for _ in range(3)]
    audit_s, *compare_s = np.median(rounds, axis=0)
    print(f"audit of four methods, up to 2,000 km: {audit_s:.1f} s")
    for bands, seconds in zip(tables, compare_s, strict=True):
        print(
            f"  compare, {bands.count(',')} bands: {seconds:.1f} s, {seconds / audit_s:.2f} times"
        )


if __name__ == "__main__":
    parts = {part.__name__: part for part in (audit, startup, scalar, compiled, network, compare)}
    for name in sys.argv[1:] or parts:
        parts[name]()
