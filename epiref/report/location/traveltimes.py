"""The reports of `traveltimes`: an extract from one table, or a comparison of two."""

from collections.abc import Iterator

import numpy as np

from epiref.location.models import Model
from epiref.location.time_table import TimeTable
from epiref.location.traveltimes import Comparison, Difference
from epiref.report import columns
from epiref.report.columns import Column, time_unit_for, times, words
from epiref.report.document import Block, Heading, Paragraph, Table

_SAMPLE_DEPTHS_KM = (0, 10, 100)
_SAMPLE_DISTANCES_KM = (0, 10, 50, 100, 200, 500, 1000, 2000)


def _format_duration(seconds: float) -> str:
    """Write a time to three significant digits, in s or ms."""
    if abs(seconds) >= 0.9995:
        value, unit = seconds, "s"
    else:
        value, unit = round(seconds * 1000, 4), "ms"
    rounded = float(f"{value:.3g}") + 0.0  # adding 0.0 turns -0.0 into 0.0
    return f"{rounded:,g} {unit}"


def sample(model: Model, table: TimeTable) -> Iterator[Block]:
    """Describe a table of times, and show a few of its cells."""
    depths, distances = table.depth_km, table.distance_km
    yield Paragraph(
        f"First P and S times by {model}: {len(depths):,} depths to {depths[-1]:,g} km × "
        f"{len(distances):,} distances to {distances[-1]:,g} km. Some of them, in seconds:"
    )
    rows = np.flatnonzero(np.isin(depths, _SAMPLE_DEPTHS_KM))
    headers = ["Distance", *(f"{phase}, {depths[row]:g} km" for row in rows for phase in "PS")]
    lines = [
        [f"{distances[j]:,g} km", *(f"{time:.3f}" for time in table.time_s[:, rows, j].T.ravel())]
        for j in np.flatnonzero(np.isin(distances, _SAMPLE_DISTANCES_KM))
    ]
    yield Table(headers, lines, "r" * len(headers))


def compared(comparison: Comparison) -> Iterator[Block]:
    """Lay out a comparison of two models, overall and by distance."""
    p, s, *by_angle = comparison.differences
    largest_p, largest_s = _format_duration(p.max_s), _format_duration(s.max_s)
    text = f"Times differ by at most {largest_p} for P and {largest_s} for S"
    if by_angle:
        sizes = " and ".join(_format_duration(each.max_s) for each in by_angle)
        text += f" at the same distance in km, and by {sizes} at the same angle"
    yield Paragraph(f"{text}.")
    yield Paragraph(
        f"Each difference is {comparison.model}, minus {comparison.against}, over {p.cells:,} "
        "cells."
    )
    yield _differences_table(comparison.differences)
    yield Heading(2, "By distance")
    yield _differences_table(comparison.by_distance)


def _differences_table(rows: tuple[Difference, ...]) -> Table:
    unit = time_unit_for(each.worst_s for each in rows)
    return columns.table(
        words("Phase", (each.phase for each in rows)),
        words("Same", (each.same for each in rows)),
        Column("Distances, km", [f"{each.from_km:,g} to {each.to_km:,g}" for each in rows]),
        times("Mean", (each.mean_s for each in rows), unit, signed=True),
        times("RMS", (each.rms_s for each in rows), unit),
        times("Largest", (each.worst_s for each in rows), unit, signed=True),
        Column("At depth", [f"{each.worst_depth_km:g} km" for each in rows]),
        Column("At distance", [f"{each.worst_distance_km:,g} km" for each in rows]),
    )
