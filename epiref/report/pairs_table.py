"""The rows of `epiref network --pairs-out`."""

import numpy as np

from epiref.earth.pairs import Floats
from epiref.plugins.signature import Quantity
from epiref.report.formats.records import csv_lines
from epiref.search.grading import Batch, truth
from epiref.search.job import Job

HEADER = (
    "event,station,method,event_lat,event_lon,station_lat,station_lon,distance_km,reference_km,"
    "error_km,azimuth_deg,back_azimuth_deg,method_azimuth_deg\n"
)


def _column(values: Floats, decimals: int) -> list[float | None]:
    return [None if x != x else x for x in (np.round(values, decimals) + 0.0).tolist()]


def rows(job: Job, batches: dict[Quantity, Batch]) -> str:
    """A row for each pair in the method's domain. The first two azimuths are the reference's."""
    assert job.listing is not None
    lines, value, error, right = batches[job.quantity].graded
    if job.quantity != "distance":
        value, error, right = np.nan * value, np.nan * error, lines.distance_km
    ellipsoid = job.space.ellipsoid
    events, stations = job.listing.ends(lines.serial.astype(int))
    own_azimuth = np.full(lines.size, np.nan)
    if "azimuth" in batches:
        own_azimuth = batches["azimuth"].spread(batches["azimuth"].graded.value)
        own_azimuth = own_azimuth[batches[job.quantity].tried]
    lengths = (value, right, error)
    angles = (
        truth("azimuth", lines, ellipsoid),
        truth("back-azimuth", lines, ellipsoid),
        own_azimuth,
    )
    columns = [
        [job.listing.events.names[i] for i in events.tolist()],
        [job.listing.stations.names[i] for i in stations.tolist()],
        [job.subject.method.name] * lines.size,
        *(_column(column, 9) for column in (*lines.pairs, *lengths)),
        *(_column(column, 6) for column in angles),
    ]
    return csv_lines(zip(*columns, strict=True))
