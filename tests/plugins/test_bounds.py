"""Bounds that grow with the distance."""

import numpy as np
import pytest
from planted import exact

import epiref
from epiref.testing import assert_accuracy


@pytest.mark.sweep
@pytest.mark.parametrize(("bound", "status"), [("0.5%", 1), ("0.57%", 0)])
def test_geopys_half_a_percent(run, bound, status):
    flags = ("--max-error", bound, "--samples", 500, "--jobs", 1, "--format", "json")
    result = run("audit", "geopy.distance:great_circle", *flags)
    assert (result.status, result.finding["bound_relative"]) == (
        status,
        pytest.approx(float(bound[:-1]) / 100),
    )
    # The mean radius against the meridian's at the equator, a (1 − e²).
    worst = 6371.009 / (6378.137 * (1 - 0.00669438)) - 1
    assert result.finding["worst_relative"]["relative_error"] == pytest.approx(worst, rel=1e-4)


@pytest.mark.sweep
def test_the_search_climbs_on_the_ratio():
    """The error is largest on long lines, but nearest its bound on a narrow hill of short ones."""

    def hill(lat1, lon1, lat2, lon2):
        km = exact(lat1, lon1, lat2, lon2)
        away = ((lat1 - 31) ** 2 + (lon1 + 47) ** 2) / 4 + np.log(km / 20 + 1e-9) ** 2
        return km + (0.001 + 0.001 * km) * (0.5 + 0.501 * np.exp(-away))

    options = {"samples": 20_000, "call": "arrays", "jobs": 1}
    finding = epiref.audit(hill, "1m+0.1%", **options)
    assert (finding.verdict, finding.bound_km, finding.margin_km < 0) == ("refuted", 0.001, True)
    assert assert_accuracy(hill, "0.101% + 1.01 m", **options).margin_km > 0


def test_a_claim_may_be_a_share():
    claim = epiref.Claim(id="ours", bound_km="0.5%")
    assert (claim.bound_km, claim.bound_relative) == (1e-6, 0.005)
