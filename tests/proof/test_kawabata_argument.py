"""Each step of the argument that bounds Kawabata's solved equations."""

import mpmath as mp
import numpy as np
import pytest

from epiref.earth import reference
from epiref.earth.ellipsoid import BESSEL
from epiref.earth.pairs import Pairs, wrap
from epiref.methods import kawabata as equations
from epiref.proof import kawabata

F, E2, EP2 = BESSEL.f, BESSEL.e2, BESSEL.second_e2


def integrand(z):
    return E2 / (1 + (1 - F) * np.sqrt(1 + EP2 * z**2))


@pytest.fixture(scope="module")
def lines():
    """True shortest lines by quadrature, with the end that eq. 23 gives each."""
    rng = np.random.default_rng(0)
    beta, alpha = rng.uniform(-np.pi / 2, np.pi / 2, 4000), rng.uniform(-np.pi, np.pi, 4000)
    sigma = np.pi * (1 - rng.uniform(0, 1, 4000) ** 2)
    beta[0], alpha[0], sigma[0] = 0, np.pi / 2, np.pi * (1 - 1e-6)
    nodes, weights = np.polynomial.legendre.leggauss(32)
    p, q = np.sin(beta), np.cos(beta) * np.cos(alpha)
    t = sigma * (nodes[:, None] + 1) / 2
    z, sin_m = p * np.cos(t) + q * np.sin(t), np.cos(beta) * np.sin(alpha)
    omega = np.arctan2(
        np.sin(sigma) * np.sin(alpha),
        np.cos(beta) * np.cos(sigma) - p * np.sin(sigma) * np.cos(alpha),
    )
    beta2 = np.arcsin(p * np.cos(sigma) + q * np.sin(sigma))
    lat1, lat2 = (np.degrees(np.arctan(np.tan(b) / (1 - F))) for b in (beta, beta2))
    true_lon = wrap(np.degrees(omega - sin_m * sigma / 2 * (weights @ integrand(z))))
    his_lon = wrap(np.degrees(omega - sin_m * sigma * E2 / 2))
    return {
        "true": Pairs(lat1, 0 * lat1, lat2, true_lon),
        "his": Pairs(lat1, 0 * lat1, lat2, his_lon),
        "km": BESSEL.b_km * sigma / 2 * (weights @ np.sqrt(1 + EP2 * z**2)),
        "eq. 18": equations._series(beta, sigma, alpha),
    }


def test_the_figures():
    assert kawabata.misplacement_km() == pytest.approx(0.11194, abs=5e-6)
    assert kawabata.truncation_km() == pytest.approx(0.00038, abs=5e-6)
    assert kawabata.upper_km() == pytest.approx(0.11232, abs=5e-6)


def test_an_arc_up_to_half_a_turn_is_a_shortest_line(lines):
    assert abs(reference.inverse(BESSEL, lines["true"]).distance_km - lines["km"]).max() < 1e-6


def test_the_integrand_falls_from_f_to_half_e2():
    values = integrand(np.linspace(0, 1, 1001))
    assert (np.diff(values) < 0).all()
    assert values[[0, -1]] == pytest.approx([F, E2 / 2], rel=1e-14)
    assert float(mp.mpf(F) - mp.mpf(E2) / 2) == pytest.approx(F**2 / 2, rel=1e-12)


def test_the_station_moves_by_no_more_than_the_figure_and_nearly_that(lines):
    moved_km = reference.inverse(BESSEL, Pairs(*lines["true"][2:], *lines["his"][2:])).distance_km
    assert 0.9999 < moved_km.max() / kawabata.misplacement_km() <= 1


def test_the_series_drops_no_more_than_the_figure(lines):
    assert 0.1 < abs(lines["eq. 18"] - lines["km"]).max() / kawabata.truncation_km() <= 1


def test_the_equations_and_our_solver_keep_the_sum(lines):
    true_km = reference.inverse(BESSEL, lines["his"]).distance_km
    assert abs(lines["eq. 18"] - true_km).max() <= kawabata.upper_km()
    assert 0.99 < abs(equations.solved(*lines["his"]) - true_km).max() / kawabata.upper_km() <= 1
