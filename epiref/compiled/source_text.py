"""Reading from source text what debug information lacks, or what is needed before compiling.

This is a scan and no parser. The compiler has the last word on all that decides a build.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Literal

from epiref.compiled.compilers import language_of
from epiref.compiled.interface import Intent, Interface

_FREE_FORM_SUFFIXES = (".f90", ".f95", ".f03", ".f08")
_FREE_FORM_SIGN = re.compile(r"^ {0,4}(module|use|subroutine|function|end)\b", re.MULTILINE)
_SEQUENCE_NUMBER = re.compile(r"[A-Za-z0-9 ]{0,7}\d\s*")  # such as DELZ0010
_FORTRAN_ROUTINE = re.compile(
    r"(?!end)(?:[\w*(),= ]*?[ )\d])?(?:subroutine|function) ([\w$]+) ?(?:\(.*|bind.*)?"
)
_FORTRAN_UNIT = re.compile(r"(module|program|block ?data|submodule ?\(.*\))(?: ?([\w$]+))?")
_FORTRAN_END = re.compile(r"end ?(?:(?:subroutine|function|(?:sub)?module|program|block ?data).*)?")
_INTENTS: dict[str, Intent] = {"in": "in", "out": "out", "inout": "inout"}

_C_COMMENT_OR_STRING = re.compile(r'/\*.*?\*/|//[^\n]*|"(?:\\.|[^"\\\n])*"', re.DOTALL)
# A name, its arguments, any declarations in the style before prototypes, and an opening brace.
_C_FUNCTION = re.compile(
    r"\b(?!(?:if|for|while|switch|catch|defined)\b)(\w++)\s*+\((?:[^;{}()]|\([^()]*+\))*+\)"
    r"(?:[\w\s*,\[\]]++;)*+[\w\s]*+\{"
)


@dataclass
class Definition:
    """A routine, a Fortran module or a BLOCK DATA, as it is written in a source file."""

    name: str
    kind: Literal["routine", "module", "block data", "other"]
    is_global: bool  # other files can call it by its plain name
    header: str
    body: list[str] = field(default_factory=list)  # Fortran's statements, or C's lines


def read(path: Path) -> str:
    return path.read_text(encoding="utf-8", errors="replace")


def definitions(path: Path) -> list[Definition]:
    """List what a source file defines. Fortran's names are in lower case."""
    if language_of(path) == "Fortran":
        return _fortran_definitions(path)
    text = _C_COMMENT_OR_STRING.sub(" ", read(path))
    headers = list(_C_FUNCTION.finditer(text))
    ends = [header.start() for header in headers[1:]] + [len(text)]
    found = []
    for header, end in zip(headers, ends, strict=False):
        before = re.split(r"[;{}]", text[max(header.start() - 80, 0) : header.start()])[-1]
        body = text[header.end() : end].splitlines()
        found.append(Definition(header[1], "routine", "static" not in before, header[0], body))
    return found


def defines_c_variable(path: Path, name: str) -> bool:
    """Say whether C or C++ source seems to define a global variable, at the start of a line."""
    start = r"^(?!extern\b[^=\n]*$|static\b|typedef\b|return\b)\w[^;(){}\n]*[\s*,:]"
    pattern = rf"{start}{re.escape(name)}\s*(?:\[[^\]]*\]\s*)*[=;,]"
    return bool(re.search(pattern, _C_COMMENT_OR_STRING.sub(" ", read(path)), re.MULTILINE))


def has_initial_value(path: Path, line: int, name: str) -> bool:
    """Say whether the C or C++ variable that is declared on a line is given a value there."""
    rest = "\n".join(read(path).split("\n")[line - 1 :])
    declared = rf"(?<!struct )\b{re.escape(name)}\b\s*(?:\[[^\]]*\]\s*)*(.)"
    found = re.search(declared, _C_COMMENT_OR_STRING.sub(" ", rest))
    return bool(found and found[1] in "={(")


def is_sequence_number(past_column_72: str) -> bool:
    """Say whether the end of a fixed-form line looks like the number of a punched card."""
    return bool(_SEQUENCE_NUMBER.fullmatch(past_column_72))


def _fortran_statements(path: Path) -> list[str]:
    """Split Fortran into statements in lower case, with single spaces and no comments or labels."""
    text = read(path).lower()
    is_fixed = path.suffix.lower() not in _FREE_FORM_SUFFIXES and not _FREE_FORM_SIGN.search(text)
    statements: list[str] = []
    continues = False
    for line in text.split("\n"):
        if is_fixed:
            line = re.sub(r"^[ \d]{0,5}\t(?=[1-9])", " " * 5, line)
            line = re.sub(r"^[ \d]{0,5}\t", " " * 6, line)
            if line[:5].strip(" 0123456789"):  # a comment
                continue
            continues = line[5:6] not in ("", " ", "0")
            line = line[6:72] if is_sequence_number(line[72:]) else line[6:]
        code = re.sub(r"""'[^']*'|"[^"]*"|!.*""", "", line).strip()
        if not code:
            continue
        if continues and statements:
            statements[-1] += " " + code.strip("&")
        else:
            statements.append(code.strip("&"))
        continues = code.endswith("&")
    parts = (part for each in statements for part in each.split(";"))
    return [" ".join(part.split()).lstrip("0123456789 ") for part in parts]


def _fortran_definitions(path: Path) -> list[Definition]:
    found: list[Definition] = []
    open_units: list[Definition] = []
    open_interfaces = 0
    for statement in _fortran_statements(path):
        if re.fullmatch(r"(abstract )?interface( \w+ ?(\(.*\))?)?", statement):
            open_interfaces += 1
        elif open_interfaces:
            open_interfaces -= bool(re.match(r"end ?interface", statement))
        elif _FORTRAN_END.fullmatch(statement):
            del open_units[-1:]
        elif unit := _fortran_unit(statement, is_nested=bool(open_units)):
            found.append(unit)
            open_units.append(unit)
        elif open_units and (entry := re.fullmatch(r"entry ([\w$]+) ?(\(.*\))?", statement)):
            found.append(replace(open_units[-1], name=entry[1], header=statement))
        elif open_units:
            open_units[-1].body.append(statement)
    return found


def _fortran_unit(statement: str, *, is_nested: bool) -> Definition | None:
    """Make the definition that a statement starts, if it starts one."""
    if routine := _FORTRAN_ROUTINE.fullmatch(statement):
        is_global = not is_nested or bool(re.search(r"\bbind ?\(", statement))
        return Definition(routine[1], "routine", is_global, statement)
    unit = _FORTRAN_UNIT.fullmatch(statement)
    if not unit:
        return None
    if unit[1].startswith("block"):
        return Definition(unit[2] or "", "block data", True, statement)
    return Definition(unit[2] or "", "module" if unit[1] == "module" else "other", True, statement)


def modules_defined(path: Path) -> list[str]:
    if language_of(path) != "Fortran":
        return []
    return [each.name for each in definitions(path) if each.kind == "module"]


def modules_used(path: Path) -> list[str]:
    if language_of(path) != "Fortran":
        return []
    uses = (re.match(r"use\b[ :]*(\w+)", statement) for statement in _fortran_statements(path))
    return list(dict.fromkeys(use[1] for use in uses if use))


def add_fortran_details(interface: Interface, defined: list[Definition]) -> Interface:
    """Add the intents of a Fortran routine's arguments, and whether it has alternate returns."""
    name = interface.name.rpartition("::")[2]
    namesakes = [each for each in defined if each.kind == "routine" and each.name == name]
    # The list of arguments follows the name. Before it, `character(*) function` has a star too.
    label = rf"\b{re.escape(name)} ?\((?:.*,)? ?[*&$] ?[,)]"
    if interface.result and any(re.search(label, each.header) for each in namesakes):
        interface = replace(interface, has_alternate_returns=interface.result.kind == "integer")
    if len(namesakes) != 1:
        return interface
    intents = {}
    for statement in namesakes[0].body:
        if found := re.search(r"\bintent ?\(([inout ]+)\)(?:.*::)?(.*)", statement):
            for argument in _declared_names(found[2]):
                intents[argument] = _INTENTS.get(found[1].replace(" ", ""))
    return replace(
        interface,
        parameters=tuple(
            replace(each, intent=intents.get(each.name, each.intent))
            for each in interface.parameters
        ),
    )


def _declared_names(declarations: str) -> list[str]:
    """List the names in a Fortran declaration such as `a, b(n, 2)`."""
    return re.findall(r"[a-z][\w$]*", re.sub(r"\([^()]*\)", "", declarations))


def add_default_arguments(interface: Interface, preprocessed: str) -> Interface:
    """Read C++ default arguments from the preprocessed source, as debug information lacks them."""
    parameters = list(interface.parameters)
    name = re.escape(interface.name.rpartition("::")[2])
    # An argument list may hold one level of brackets, and commas inside those do not split it.
    for argument_list in re.findall(rf"\b{name}\s*\(((?:[^(){{}};]|\([^()]*\))*)\)", preprocessed):
        declarations = re.split(r",(?![^()]*\))", argument_list)
        if len(declarations) != len(parameters):
            continue
        for index, declaration in enumerate(declarations):
            default = declaration.partition("=")[2].strip()
            # A pointer that defaults to null is an optional result, so its default is not used.
            if default and parameters[index].elements == 1:
                parameters[index] = replace(parameters[index], default=default)
    return replace(interface, parameters=tuple(parameters))


def setters(path: Path, names: list[str], block: str | None) -> Iterator[tuple[int, Definition]]:
    """Yield each definition that sets some global variables, with the number that it sets.

    `block` is their COMMON block, if any. A routine may have its own names for what is in it.
    """
    for definition in definitions(path):
        body = "\n".join(definition.body)
        own_names = names
        if block is not None:
            opening = rf"/ ?{re.escape(block)} ?/" if block else "(?:/ ?/)?"
            lists = re.findall(rf"^common ?{opening}([^/\n]+)", body, re.MULTILINE)
            if lists:
                own_names = _declared_names(",".join(lists))
            elif not re.search(r"^#? ?include", body, re.MULTILINE):
                continue
        count = sum(_is_set(name, body) for name in own_names)
        if count and definition.kind in ("routine", "block data"):
            yield count, definition


def _is_set(name: str, body: str) -> bool:
    """Say whether a variable, or a part of it, is assigned to, read from a file, or in DATA."""
    name = re.escape(name)
    assigned = rf"(?:^|[;{{)=])\s*{name}\s*(?:\([^=\n]*\)|\[[^=\n]*\]|[.%]\w+)*\s*=(?!=)"
    return bool(re.search(rf"{assigned}|^(?:data|read)\b.*\b{name}\b", body, re.MULTILINE))
