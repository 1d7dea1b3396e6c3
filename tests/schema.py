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

from epiref.report.formats.records import to_json
from epiref.verdicts.baselines.judge import Drift
from epiref.verdicts.network import NetworkReport

# A reader may refer to a definition by the name that it was released under.
RELEASED_AS = {
    "ArccosineLoss": "Rounding",
    "Breakdown": "Where",
    "InRange": "Compared",
    "QuantityBand": "SideBand",
    "QuantityFinding": "SideFinding",
    "QuantityWitness": "SideWitness",
}
FIRST = json.loads((Path(__file__).parent / "released/v0_1_0/report.schema.json").read_bytes())
PLAIN = {str: "string", int: "integer", float: "number", bool: "boolean", type(None): "null"}


def required(name, fields):
    """A key that the first release did not write is optional, so that its reports still open."""
    return FIRST["$defs"][name]["required"] if name in FIRST["$defs"] else list(fields)


def describe(kind, known):
    origin, arguments = typing.get_origin(kind), typing.get_args(kind)
    if dataclasses.is_dataclass(kind):
        hints = typing.get_type_hints(kind)
        fields = {f.name: describe(hints[f.name], known) for f in dataclasses.fields(kind)}
        name = RELEASED_AS.get(kind.__name__, kind.__name__)
        known[name] = {"type": "object", "required": required(name, fields), "properties": fields}
        return {"$ref": f"#/$defs/{name}"}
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
    top["required"] = FIRST["required"]
    top["properties"]["schema"] = {"const": 1}
    top["properties"]["findings"]["minItems"] = 1
    for key in ("drift", "corrections"):
        top["properties"][key] = describe(tuple[Drift, ...], known)
    for name in ("Request", "Calling", "Domain", "Files"):  # an unknown option cannot be rerun
        known[name]["additionalProperties"] = False
    head = {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "The report of epiref audit, network and check",
    }
    return json.loads(json.dumps(head | top | {"$defs": known}))


if __name__ == "__main__":
    print(to_json(schema()))
