"""The rows of `epiref network --pairs-out`."""

from math import isnan

import numpy as np

from epiref.earth.pairs import Floats
from epiref.earth.sphere import KM_PER_DEGREE
from epiref.plugins.quantities import (
    AZIMUTH,
    BACK_AZIMUTH,
    DESTINATION,
    DIRECTIONS,
    DISTANCE,
    HYPOCENTRAL,
    Quantity,
)
from epiref.report.formats.records import csv_lines
from epiref.sampling.listing import Listing
from epiref.search.grading import Batch, Graded
from epiref.search.job import Job

HEADER = (
    "event,station,method,event_lat,event_lon,station_lat,station_lon,distance_km,reference_km,"
    "error_km,azimuth_deg,back_azimuth_deg,method_azimuth_deg,method_back_azimuth_deg,"
    "method_hypocentral_km,reference_hypocentral_km,method_deg,reference_deg,error_deg,"
    "method_lat,method_lon\n"
)


def _rounded_cells(values: Floats, decimals: int) -> list[float | None]:
    """Round values for CSV. NaN becomes an empty cell, and -0.0 becomes 0.0."""
    return [None if isnan(x) else x for x in (np.round(values, decimals) + 0.0).tolist()]


def _destinations(job: Job, graded: Graded) -> Floats:
    """Return the latitudes and longitudes that the code reaches, or NaN if it gives no points."""
    points, answered = np.full((2, graded.size), np.nan), ~np.isnan(graded.error)
    if job.quantity == DESTINATION and answered.any():
        points[:, answered] = job.subject.destinations(graded.lines.take(answered).columns)
    return points


def rows(listing: Listing, job: Job, batches: dict[Quantity, Batch]) -> str:
    """Write a CSV row for each pair in the method's domain, with the columns of `HEADER`."""
    main, ellipsoid = batches[job.quantity], job.space.ellipsoid
    lines = main.graded.lines
    events, stations = listing.ends(lines.serial.astype(int))

    def given(quantity: Quantity, column: str = "value") -> Floats:
        """Return a graded column for the main quantity's pairs, or NaN if the code has none."""
        if quantity not in batches:
            return np.full(lines.size, np.nan)
        return batches[quantity].spread(getattr(batches[quantity].graded, column))[main.tried]

    reference_km = job.subject.as_given(DISTANCE).reference(lines, ellipsoid)
    errors = given(DESTINATION if job.quantity == DESTINATION else DISTANCE, "error")
    lengths = np.array([given(DISTANCE), reference_km, errors])
    arcs = lengths / KM_PER_DEGREE if job.subject.angular else np.full_like(lengths, np.nan)
    back = given(BACK_AZIMUTH)
    angles = (
        *(quantity.reference(lines, ellipsoid) for quantity in DIRECTIONS),
        given(AZIMUTH),
        (back + 180) % 360 if job.subject.forward else back,
    )
    columns = [
        [listing.events.names[i] for i in events.tolist()],
        [listing.stations.names[i] for i in stations.tolist()],
        [job.subject.method.name] * lines.size,
        *(_rounded_cells(column, 9) for column in (*lines.pairs, *lengths)),
        *(_rounded_cells(column, 6) for column in angles),
        *(_rounded_cells(given(HYPOCENTRAL, column), 9) for column in ("value", "truth")),
        *(_rounded_cells(column, 12) for column in (*arcs, *_destinations(job, main.graded))),
    ]
    return csv_lines(zip(*columns, strict=True))
