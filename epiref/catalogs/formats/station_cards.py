"""The station cards of HYPO71, and of SEISAN's STATION0.HYP.

They stand between the program's settings and its velocity model. The two programs differ in
minutes that have no point, and in a longitude that has no letter. The code is in columns 3 to 6.
Before it HYPOINVERSE takes a component and a weight, and SEISAN the height's sign and the first
letter of a code of five.
"""

import re
from dataclasses import dataclass

from epiref.catalogs.formats import lines
from epiref.catalogs.formats.fixed_columns import Layout
from epiref.catalogs.rows import Content, Options, Row, Want
from epiref.catalogs.text import FileSample


def _card_layout(program: str, decimals: int) -> Layout:
    return Layout(
        f"a {program} station card",
        r" {0,5}\S",
        code=(1, 6),
        lat=(7, 8),
        lat_min=(9, 13, decimals),
        ns=(14, 14),
        lon=(15, 17),
        lon_min=(18, 22, decimals),
        ew=(23, 23),
        height=(24, 27),
        height_sign=(1, 1),
    )


_HYPO71, _SEISAN = _card_layout("HYPO71", 2), _card_layout("SEISAN", 3)
# Strict, so that a table of decimal degrees cannot pass for cards.
_MINUTES = r"(?:[ \d]{2}\.[ \d]{2}|[ \d]{4}\d(?=[NSEW]))"
_SIGNATURE = re.compile(
    rf"(?=.{{7}}\d|.{{15}}\d)(?:[- ].|\w[ *\d]).{{4}}"
    rf"[ \d]{{2}}{_MINUTES}[ NS][ \d]{{2}}\d{_MINUTES}[ EW]",
    re.IGNORECASE,
)
# Columns 1 and 2, where they are no part of the code. SEISAN's codes may begin with a digit.
_BEFORE_CODE = {
    _HYPO71: re.compile(r"^.(?:[ *](?= *\w)|\d(?= *[A-Za-z]))"),
    _SEISAN: re.compile(r"^.[ *](?= *\w)"),
}
_NO_POINT = re.compile(r".{8}([ \d]{5})[NS].{3}([ \d]{5})[EW]", re.I)
_SETTING_OR_LABEL = re.compile(r"\s*(RESET|HEAD)\b(?! *[\d.]{4})|.{0,6}\D*$", re.I)
_LAYER = re.compile(r" *\d{1,2}\.\d* ")  # of the velocity model


def recognises(sample: FileSample) -> bool:
    return any(_SIGNATURE.match(line + " ") and _SEISAN.fits(line) for line in sample.lines)


def read(sample: FileSample, want: Want, options: Options) -> Content:
    if _is_seisan_file(sample, options):
        program, layout, letters = "SEISAN", _SEISAN, "NE"
    else:
        program, layout, letters = "HYPO71", _HYPO71, "NW"
    cards = _Cards(layout, lines.DefaultHemispheres(program, sample.name, options.warn, letters))
    rows = lines.read_each_line(sample, cards.read_row)
    return Content(f"{program} stations", "each card", ["station"], rows)


def _is_seisan_file(sample: FileSample, options: Options) -> bool:
    """Tell SEISAN's cards by the file's name, or by minutes with no point (its thousandths)."""
    if re.search(r"(?i)STATION\w\.HYP", sample.name):
        return True
    cards = filter(None, (_NO_POINT.match(line.text) for line in lines.numbered_lines(sample)))
    minutes = [int(field.replace(" ", "") or 0) for card in cards for field in card.groups()]
    if 0 < max(minutes, default=0) <= 6000:
        options.warn(
            f"{sample.name}: minutes with no point are read as thousandths, as SEISAN does; if "
            "they are HYPO71's hundredths, write the points"
        )
    return bool(minutes)


@dataclass
class _Cards:
    layout: Layout
    hemispheres: lines.DefaultHemispheres
    begun: bool = False
    in_model: bool = False  # the model is followed by control lines, and HYPO71's by phases

    def read_row(self, line: str) -> Row | None:
        self.in_model = self.in_model or (self.begun and _LAYER.match(line) is not None)
        if (self.in_model or _SETTING_OR_LABEL.match(line)) and not _SIGNATURE.match(
            line.ljust(23)
        ):
            return None
        record = self.layout.cut(line)
        position = self.hemispheres.position(record)
        self.begun = True
        code = _BEFORE_CODE[self.layout].sub("", record.fields["code"])
        return lines.site_row("station", code.lstrip("-* ").rstrip(), position)
