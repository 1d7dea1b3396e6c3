"""Help with the call: flags are offered, and never adopted."""

import numpy as np
import pytest
from planted import exact

import epiref


def test_a_result_with_keys_is_refused_with_the_flags(run):
    result = run("audit", "geographiclib.geodesic:Geodesic.WGS84.Inverse")
    assert result.refused("no answer at any pair", "try --pick s12 --unit m.")


def test_pyproj_as_it_is(run):
    def inv(flags):
        return run("audit", "pyproj:Geod(ellps='WGS84').inv", "--samples", 500, *flags.split())

    hint = "--order lonlat --pick 2 --unit m"
    result = inv("--max-error 1m")
    assert (result.status, f"try {hint}. It then errs by up to" in result.screen) == (1, True)
    result = inv(f"--max-error 1mm --require all {hint}")
    assert (result.status, "from −180° to 180°, which is a convention" in result.screen) == (
        0,
        True,
    )


def test_four_numbers_are_not_taken_for_four_points(written):
    assert written("path", "--max-error 1mm").status == 0


def test_another_quantity_is_recognised(written):
    assert "try --quantity azimuth." in written("azimuth", "--call arrays").screen
    assert written("height_subtracted").refused(
        "try --quantity hypocentral --order lat1,lon1,depth_km,lat2,lon2,height_m."
    )


def test_several_things_at_once():
    def odd(lat1, lat2, lon1, lon2):
        return "miles", exact(*map(np.degrees, (lat1, lon1, lat2, lon2))) / 1.609344

    with pytest.raises(epiref.EpirefError) as refusal:
        epiref.audit(odd)
    assert "try --order lat1,lat2,lon1,lon2 --angles rad --pick 1 --unit mi." in str(refusal.value)


def test_a_program_gets_a_hint_too(run):
    flat = "awk '{x = ($3-$1) * cos(($2+$4) / 114.59); print 111195 * sqrt(x*x + ($4-$2)^2)}'"
    result = run("audit", "--command", flat, "--region", "120/150/20/50", "--samples", 500)
    assert "try --order lonlat --unit m." in result.screen
