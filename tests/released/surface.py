"""What a release offers to programs: its flags, Python names, keywords and JSON keys.

At a release, `python tests/released/surface.py FOLDER > FOLDER/surface.json` records it.
"""

import dataclasses
import inspect
import io
import json
import re
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout

import epiref
import epiref.cli
import epiref.testing

COMMANDS = [
    "audit stored_code.py:with_azimuths --max-error 1m --samples 500",
    "audit jma --max-error 1km --samples 500",
    "check network.json --tolerance 1mm",
    "convert old_catalogue.csv --from tokyo --to jgd2000 --out {scratch}/new.csv",
    "distance 24 121 25 121 --depth 10 --budget",
    "identify bulletin.csv",
    "methods",
    "network events.csv stations.txt --method jma --max-error 1km",
    "selftest",
    "tables",
    "tables --latitudes 30:31",
    "audit stored_code.py:distance --distance 100 --max-error 1km --prove --samples 500",
    "audit stored_code.py:distance --distance 100 --max-error 0.1% --samples 500",
    "identify bulletin.isf --stations world_stations.csv",
    "relocate coast_events.csv coast_stations.csv --method haversine",
    "relocate coast_events.csv coast_stations.csv --assumed-stations coast_old_stations.csv",
    "relocate coast_events.csv coast_stations.csv --datum-change --grid none",
    "traveltimes --model 6/3.5",
    "traveltimes --model 6/3.5 --radius 6371 --against-radius 6370",
    "audit stored_code.py:destination --quantity destination --distance 100 --max-error 1km"
    " --samples 500",
]


def run(folder, line):
    """A command line, run in this process to save the time of starting one."""
    out, err = io.StringIO(), io.StringIO()
    with chdir(folder), redirect_stdout(out), redirect_stderr(err):
        status = epiref.cli.run(line.split())
    return subprocess.CompletedProcess(line, status, out.getvalue(), err.getvalue())


def flags(folder, command):
    options = run(folder, f"{command} --help").stdout
    listed = re.findall(r"^ +(-[-\w]+(?:, -[-\w]+)*)", options, re.M)
    return sorted({flag for line in listed for flag in line.split(", ")})


def keys(value, path=""):
    """Every key of a JSON document, by its path."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    if isinstance(value, dict):
        inner = (keys(item, f"{path}.{key}") | {f"{path}.{key}"} for key, item in value.items())
        return set().union(*inner)
    return set()


def json_keys(folder, line, scratch):
    done = run(folder, f"{line.format(scratch=scratch)} --format json")
    return sorted(keys(json.loads(done.stdout)))


def parameters(target):
    """Each argument's name, whether it can be given by position, and whether it must be given."""
    return [
        [p.name, p.kind is p.POSITIONAL_OR_KEYWORD, p.default is p.empty]
        for p in inspect.signature(target).parameters.values()
        if p.kind not in (p.VAR_POSITIONAL, p.VAR_KEYWORD)
    ]


def python_names():
    names = {}
    for module in (epiref, epiref.testing):
        for name in module.__all__:
            target = getattr(module, name)
            is_error = inspect.isclass(target) and not dataclasses.is_dataclass(target)
            names[f"{module.__name__}.{name}"] = [] if is_error else parameters(target)
    return names


if __name__ == "__main__":
    from tempfile import TemporaryDirectory

    folder = sys.argv[1]
    with TemporaryDirectory() as scratch:
        record = {
            "flags": {c: flags(folder, c) for c in sorted({line.split()[0] for line in COMMANDS})},
            "python": python_names(),
            "json": {line: json_keys(folder, line, scratch) for line in COMMANDS},
        }
    parts = (
        f' "{part}": {{\n'
        + ",\n".join(f"  {json.dumps(k)}: {json.dumps(v)}" for k, v in rows.items())
        + "\n }"
        for part, rows in record.items()
    )
    print("{\n" + ",\n".join(parts) + "\n}")
