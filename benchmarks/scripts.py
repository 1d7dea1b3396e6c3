"""A default audit of one formula in MATLAB's language, R and Julia, as a ratio to scalar Python.

The ratio is of CPU seconds, summed over all processes, and must be 10 at most. In MATLAB and R the
formula is written twice: so that it takes vectors, and with an `if`, so that it does not.

Usage: python benchmarks/scripts.py
"""

import subprocess
import sys
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil
from run import EPIREF

MOST_RATIO = 10
HAVERSINE = "sin(k*(lat2-lat1)/2)^2 + cos(k*lat1)*cos(k*lat2)*sin(k*(lon2-lon1)/2)^2"
ELEMENTWISE = HAVERSINE.replace("*", ".*").replace("^", ".^")
HEAD = "km(lat1, lon1, lat2, lon2)"
FILES = {
    "scalars.py": f"""from math import asin, cos, pi, sin, sqrt
def {HEAD}:
    k = pi / 180
    h = {HAVERSINE.replace("^", "**")}
    return 12742 * asin(sqrt(min(h, 1)))
""",
    "vectors.m": f"""function d = {HEAD}
k = pi / 180;
h = {ELEMENTWISE};
d = 12742 * asin(sqrt(min(h, 1)));
""",
    "scalars.m": f"""function d = {HEAD}
k = pi / 180;
h = {HAVERSINE};
if h > 1, h = 1; end
d = 12742 * asin(sqrt(h));
""",
    "vectors.R": f"""km <- function(lat1, lon1, lat2, lon2) {{
  k <- pi / 180
  h <- {HAVERSINE}
  12742 * asin(sqrt(pmin(h, 1)))
}}
""",
    "scalars.R": f"""km <- function(lat1, lon1, lat2, lon2) {{
  k <- pi / 180
  h <- {HAVERSINE}
  if (h > 1) h <- 1
  12742 * asin(sqrt(h))
}}
""",
    "scalars.jl": f"""function {HEAD}
    k = pi / 180
    h = {HAVERSINE}
    12742 * asin(sqrt(min(h, 1)))
end
""",
}


def cpu_seconds(*command):
    """Add up the time of every process, as last seen. `wait` would miss those that are killed."""
    seconds = {}
    process = psutil.Popen(command, stdout=subprocess.DEVNULL)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess, psutil.TimeoutExpired):
            for member in (process, *process.children(recursive=True)):
                seconds[member.pid] = sum(member.cpu_times()[:2])
            process.wait(0.1)
    if process.returncode:
        sys.exit(f"{command} failed")
    return sum(seconds.values())


def main():
    seconds = {}
    with tempfile.TemporaryDirectory() as folder:
        for name, text in FILES.items():
            path = Path(folder, name)
            path.write_text(text, encoding="utf-8")
            seconds[name] = cpu_seconds(EPIREF, "audit", f"{path}:km")
            ratio = seconds[name] / seconds["scalars.py"]
            print(f"{name}: {seconds[name]:.1f} CPU s, {ratio:.1f} times Python's", flush=True)
    if max(seconds.values()) > MOST_RATIO * seconds["scalars.py"]:
        sys.exit(f"an audit took over {MOST_RATIO} times as long as that of scalar Python")


if __name__ == "__main__":
    main()
