"""A document as one HTML file that needs no network and no script."""

from base64 import b64encode
from collections.abc import Mapping, Sequence
from importlib.resources import files

from jinja2 import Environment, StrictUndefined

from epiref.report.document import Block, Heading, one_line
from epiref.report.formats.typesetting import aligned_rows, typeset, without_repeated_captions


def render(blocks: Sequence[Block], svgs: Mapping[str, bytes]) -> str:
    environment = Environment(
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: one_line(value) if type(value) is str else value,
    )
    environment.filters |= {"typeset": typeset, "aligned_rows": aligned_rows}
    template = files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8")
    return environment.from_string(template).render(
        sections=_split_into_sections(without_repeated_captions(blocks)),
        images={name: b64encode(svg).decode() for name, svg in svgs.items()},
    )


def _split_into_sections(blocks: Sequence[Block]) -> list[list[tuple[str, Block]]]:
    """Split blocks at each heading of level 1 to 3, and pair each block with its class's name."""
    sections: list[list[tuple[str, Block]]] = []
    for block in blocks:
        if not sections or (isinstance(block, Heading) and block.level < 4):
            sections.append([])
        sections[-1].append((type(block).__name__, block))
    return sections
