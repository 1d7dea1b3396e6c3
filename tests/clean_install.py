"""Install epiref into a new environment outside the checkout, and run every command there.

Usage: python tests/clean_install.py [wheel] [sdist] [git]
"""

import shutil
import subprocess
import sys
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
COMMANDS = [
    "--version",
    "methods",
    "distance 24:06N 121:49E 25:02N 121:31E",
    "selftest",  # which also runs the shipped drivers, with each interpreter that is installed
    "tables",
    "audit hsu --samples 20000 --out report",
    "compare hubeny mycode.py:distance --bands 0,100 --effort light",
    "methods andoyer --code fortran",
    "audit mycode.py:distance --max-error 40km --distance 10000 --samples 1000 --out mine",
    "check mine/report.json",
    "network events.csv stations.txt --pairs-out pairs.csv",
    "audit mycode.py:distance --max-error 1km --distance 100 --mean-lat 30:40 --prove",
    "traveltimes --model iasp91",
    "relocate events.csv stations.txt --method haversine --depth 10 --out moved",
    "identify bulletin.csv",
    "convert old_catalogue.csv --from tokyo --to jgd2000 --out new.csv",
]


def main(kinds):
    with tempfile.TemporaryDirectory() as scratch:
        dist = Path(scratch, "dist")
        subprocess.run(
            [sys.executable, "-m", "build", "-o", dist, ROOT], check=True, stdout=subprocess.DEVNULL
        )
        sources = {
            "wheel": next(dist.glob("*.whl")),
            "sdist": next(dist.glob("*.tar.gz")),
            "git": f"git+{ROOT.as_uri()}",
        }
        for kind in kinds:
            folder = shutil.copytree(ROOT / "examples", Path(scratch, kind))
            venv.create(folder / "env", with_pip=True)
            tools = folder / "env" / ("Scripts" if sys.platform == "win32" else "bin")
            install = [tools / "pip", "install", "-q", "--no-compile", sources[kind]]
            subprocess.run(install, check=True)
            for command in COMMANDS:
                done = subprocess.run(
                    [tools / "epiref", *command.split()],
                    cwd=folder,
                    check=True,
                    stdout=subprocess.PIPE,
                )
                assert done.stdout, f"epiref {command} printed nothing"
                print(f"{kind}: epiref {command}: ok", flush=True)


if __name__ == "__main__":
    main(sys.argv[1:] or ["wheel"])
