"""The flags that are offered for code whose answers are far off."""

from pathlib import Path

import numpy as np
import pytest
from conftest import posix_tools
from planted import GEOD, exact, with_azimuths

import epiref
from epiref.earth.domain import GLOBE
from epiref.earth.ellipsoid import WGS84
from epiref.evidence.calling.hint import call_hint
from epiref.plugins.signature import Calling
from epiref.running import foreign
from epiref.running.host import hosting
from epiref.sampling.space import Space


def test_a_result_with_keys_is_refused_with_the_flags(run):
    body = "{'far': 1000 * epiref.distance(*x), 'steps': 3}"  # a lone key would need no flag
    Path("code.py").write_text(f"import epiref\nf = lambda *x: {body}", encoding="utf-8")
    result = run("audit", "code.py:f", "--max-error", 1)
    assert result.refused("no answer at any pair", "try --pick far --unit m.")


@pytest.mark.sweep
def test_pyproj_as_it_is(run):
    def inv(flags):
        return run("audit", "pyproj:Geod(ellps='WGS84').inv", "--samples", 500, *flags.split())

    hint = "--pick 2 --unit m"  # its names give the order
    result = inv("--max-error 1m")
    assert (result.status, f"try {hint}. It then errs by up to" in result.screen) == (1, True)
    result = inv(f"--max-error 1mm --require all {hint}")
    assert (result.status, "from −180° to 180°, which is a convention" in result.screen) == (
        0,
        True,
    )


def test_four_numbers_are_not_taken_for_four_points(written):
    assert written("path", "--max-error 1mm").status == 0


@pytest.mark.sweep
def test_another_quantity_is_recognised(written):
    assert "try --quantity azimuth." in written("azimuth", "--call arrays --max-error 1").screen
    flags = "(--quantity hypocentral --order lat1,lon1,depth_km,lat2,lon2,height_m)"
    assert flags in written("height_subtracted").screen


def test_several_things_at_once():
    def odd(a, b, c, d):
        return "miles", exact(*map(np.degrees, (a, c, b, d))) / 1.609344

    with pytest.raises(epiref.EpirefError) as refusal:
        epiref.audit(odd, 1)
    assert "try --order lat1,lat2,lon1,lon2 --angles rad --pick 1 --unit mi." in str(refusal.value)


@pytest.mark.sweep
@posix_tools
def test_a_program_gets_a_hint_too(run):
    flat = "awk '{x = ($3-$1) * cos(($2+$4) / 114.59); print 111195 * sqrt(x*x + ($4-$2)^2)}'"
    result = run("audit", "--command", flat, "--max-error", 1, "--distance", 900, "--samples", 500)
    assert "try --order lonlat --unit m." in result.screen


@hosting()
def hint_for(function, **options):
    return call_hint(foreign.resolve(function, Calling(**options)), Space(GLOBE, WGS84))


def every_pair(events, stations):
    return exact(*np.broadcast_arrays(events[:, :1], events[:, 1:], *stations.T))


def metres_from_geocentric(lat1, lon1, lat2, lon2):
    lat1, lat2 = np.degrees(np.arctan(np.tan(np.radians([lat1, lat2])) / (1 - GEOD.es)))
    return exact(lat1, lon1, lat2, lon2) * 1000


def radians_on_a_sphere(*pair):
    lat1, lon1, lat2, lon2 = np.radians(pair)
    across = np.cos(lat1) * np.cos(lat2) * np.sin((lon2 - lon1) / 2) ** 2
    return 2 * np.arcsin(np.sqrt(np.sin((lat2 - lat1) / 2) ** 2 + across))


def westward_in_metres(lat1, west1, lat2, west2):
    km, azimuth, _ = with_azimuths(lat1, -west1, lat2, -west2)
    return km * 1000, azimuth


@pytest.mark.parametrize(
    ("function", "flags"),
    [
        (every_pair, "--call matrix"),
        (metres_from_geocentric, "--latitudes geocentric --unit m"),
        (radians_on_a_sphere, "--unit rad"),
        (lambda *pair: 6371e3 * radians_on_a_sphere(*pair), "--unit m"),
        (westward_in_metres, "--west-positive --unit m"),
        (lambda *pair: westward_in_metres(*pair)[0], "--unit m"),
        (lambda *start: GEOD.fwd(*start), "--quantity destination --order lonlat --unit m"),
        (
            lambda lat, west, km, azimuth: GEOD.fwd(west, lat, -azimuth, km * 1000),
            "--quantity destination --order lat1,lon1,distance,azimuth --west-positive --pick 1,0",
        ),
        (
            "geographiclib.geodesic:Geodesic.WGS84.Direct",
            "--pick lat2,lon2 --unit m",
        ),
    ],
)
def test_a_convention_is_offered_only_where_it_can_be_told(function, flags):
    assert f": try {flags}. It then" in hint_for(function)


def test_a_flag_that_should_go():
    hint = hint_for(lambda *pair: with_azimuths(*pair)[1], quantity="azimuth", west_positive=True)
    assert "try it without --west-positive." in hint


def test_a_reversed_azimuth_gets_a_guess():
    hint = hint_for(lambda *pair: with_azimuths(*pair)[2], quantity="azimuth")
    assert hint.startswith("Perhaps it takes the station first")
    assert hint.endswith("code that subtracts the wrong way round looks just the same.")


def test_right_code_and_nonsense_get_no_hint():
    assert hint_for(exact) is None
    assert hint_for(lambda *pair: (pair[0] + 1, pair[1] * 2)) is None
