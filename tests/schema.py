"""The JSON Schema of a report, from its dataclasses.

`python tests/schema.py > epiref/report.schema.json` writes it. Objects allow further keys, so that
a later release can add to a report without breaking a reader.
"""

import dataclasses
import json
import types
import typing
from collections.abc import Sequence
from pathlib import Path

from epiref.plugins.method import Target
from epiref.report.formats.records import to_json
from epiref.verdicts.baselines.drift import Drift
from epiref.verdicts.baselines.panel import PanelCoverage
from epiref.verdicts.compare import ComparisonReport
from epiref.verdicts.network import NetworkReport

# A reader may refer to a definition by the name that it was released under.
RELEASED_AS = {
    "ArccosineLoss": "Rounding",
    "Breakdown": "Where",
    "ErrorGrid": "Grid",
    "InRange": "Compared",
    "QuantityBand": "SideBand",
    "QuantityFinding": "SideFinding",
    "QuantityWitness": "SideWitness",
}
RELEASES = [
    json.loads((Path(__file__).parent / f"released/{release}/report.schema.json").read_bytes())
    for release in ("v0_1_0", "v0_2_0", "v0_3_0")
]
PLAIN = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}


def required(name, fields):
    """A key that an earlier release did not write is optional, so that its reports still open."""
    for release in RELEASES:
        if name in release["$defs"]:
            return release["$defs"][name]["required"]
    return list(fields)


def define(kind, known):
    hints = typing.get_type_hints(kind)
    fields = {f.name: describe(hints[f.name], known) for f in dataclasses.fields(kind)}
    name = RELEASED_AS.get(kind.__name__, kind.__name__)
    known[name] = {"type": "object", "required": required(name, fields), "properties": fields}
    return {"$ref": f"#/$defs/{name}"}


def describe(kind, known):
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if dataclasses.is_dataclass(kind):
        return define(kind, known)
    if kind == Target:  # a report stores only the methods that have names
        return {"type": "string"}
    if origin in (types.UnionType, typing.Union):
        if all(argument in PLAIN for argument in arguments):
            return {"type": [PLAIN[argument] for argument in arguments]}
        return {"anyOf": [describe(argument, known) for argument in arguments]}
    if origin is typing.Literal:
        return {"enum": list(arguments)}
    if origin in (tuple, Sequence):
        return {"type": "array", "items": describe(arguments[0], known)}
    if origin is dict:
        return {"type": "object", "additionalProperties": describe(arguments[1], known)}
    return {} if kind is object else {"type": PLAIN[kind]}


def schema():
    known = {}
    describe(NetworkReport, known)
    top = known.pop("NetworkReport")
    describe(ComparisonReport, known)
    top["properties"] |= known.pop("ComparisonReport")["properties"]
    top["required"] = RELEASES[0]["required"]
    top["properties"]["schema"] = {"const": 1}
    top["properties"]["findings"]["minItems"] = 1
    for key in ("drift", "corrections"):
        top["properties"][key] = describe(tuple[Drift, ...], known)
    top["properties"]["panel"] = describe(tuple[PanelCoverage, ...], known)
    for name in ("Request", "Calling", "Domain", "Files"):  # an unknown option cannot be rerun
        known[name]["additionalProperties"] = False
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "The report of epiref audit, network, compare and check",
    }
    return json.loads(json.dumps(head | top | {"$defs": known}))


if __name__ == "__main__":
    print(to_json(schema()))
