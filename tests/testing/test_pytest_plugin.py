"""`assert_accuracy` under pytest."""

import pytest


@pytest.mark.parametrize("flags", [[], pytest.param(["-n", "2"], marks=pytest.mark.sweep)])
def test_assert_accuracy_and_its_summary(pytester, flags):
    pytester.makepyfile(
        test_mine="""
        import epiref
        import pyproj
        from epiref.testing import assert_accuracy

        geod = pyproj.Geod(ellps="WGS84")

        def long(lat1, lon1, lat2, lon2):
            return geod.inv(lon1, lat1, lon2, lat2)[2] / 1000 * 1.001

        def test_near():
            assert_accuracy(long, "101 m", epiref.Domain(max_distance_km=100), effort="light")

        def test_far():
            assert_accuracy(long, "101 m", samples=100, effort="light")
        """
    )
    result = pytester.runpytest_subprocess(*flags)
    result.assert_outcomes(passed=1, failed=1)
    result.stdout.fnmatch_lines(
        [
            "*Worst: at (*) to (*) it gives 20023.9* km and the reference 20003.9* km*",
            "* epiref distance * --method test_mine.py:long",
            "*epiref accuracy*",
            "long*confirmed*101 m*+100 m*",
            "long*refuted*101 m*+20 km*",
        ]
    )


def test_the_pytest_plugin_loads_nothing_heavy(pytester):
    pytester.makepyfile(
        """
        import sys

        def test_light(request):
            assert request.config.pluginmanager.has_plugin("epiref")
            assert not {"numpy", "pyproj", "epiref.search"} & set(sys.modules)
        """
    )
    pytester.runpytest_subprocess("-p", "no:hypothesispytest").assert_outcomes(passed=1)
