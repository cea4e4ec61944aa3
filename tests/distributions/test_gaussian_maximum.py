import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, special, stats

from lifelines_nph.distributions.gaussian_maximum import GaussianMaximum, exceeds_critical_value


def tail(correlation, threshold, sides):
    p = GaussianMaximum(np.array(correlation, float)[None], sides).tail(np.array([threshold]))
    return p.p[0], p.error[0]


def one_factor(loadings):
    return np.outer(loadings, loadings) + np.diag(1 - np.square(loadings))


def one_factor_tail(loadings, threshold, sides):
    """Given the common factor the statistics are independent, which leaves one integral."""
    loadings = np.array(loadings)
    sd = np.sqrt(1 - loadings**2)

    def integrand(x):
        outside = special.ndtr((loadings * x - threshold) / sd)
        if sides == 2:
            outside += special.ndtr((-loadings * x - threshold) / sd)
        with np.errstate(divide="ignore"):
            return stats.norm.pdf(x) * -np.expm1(np.log1p(-np.minimum(outside, 1)).sum())

    peaks = np.outer([-1, 1], loadings * threshold).ravel()
    return integrate.quad(integrand, -14, 14, points=peaks, epsabs=0, epsrel=1e-11, limit=300)[0]


@pytest.mark.parametrize("rho", [-0.999, -0.5, 0, 0.3, 0.86, 0.9999, 1 - 1e-9])
@pytest.mark.parametrize("c", [0.01, 1, 2.5, 7, 16])
def test_two_statistics_match_owens_t(rho, c):
    a = np.sqrt((1 - rho) / (1 + rho))
    truth = 4 * (special.owens_t(c, a) + special.owens_t(c, 1 / a))
    assert tail([[1, rho], [rho, 1]], c, 2)[0] == pytest.approx(truth, rel=1e-9, abs=0)


@pytest.mark.parametrize("loadings", [[0, 0, 0], [0.9, 0.95, 0.99], [0.8, -0.7, 0.3]])
@pytest.mark.parametrize(("c", "sides"), [(-2, 1), (-0.1, 1), (0, 1), (2, 1), (0.5, 2), (7, 2)])
def test_rank_three_is_exact(loadings, c, sides):
    p, error = tail(one_factor(loadings), c, sides)
    assert p == pytest.approx(one_factor_tail(loadings, c, sides), rel=1e-9, abs=0)
    assert error == 0


@pytest.mark.parametrize(
    "loadings",
    [[0.99, 0.9, 0.8, 0.95], [0.999] * 5, [0.5, -0.6, 0.7, 0, 0.9, 0.3], np.linspace(0.7, 0.99, 9)],
)
@pytest.mark.parametrize(("c", "sides"), [(-0.5, 1), (1, 1), (2.3, 2), (4.5, 1), (7.4, 2)])
def test_higher_rank_is_within_a_thousandth_and_reports_its_error(loadings, c, sides):
    p, error = tail(one_factor(loadings), c, sides)
    assert p == pytest.approx(one_factor_tail(loadings, c, sides), rel=1e-3, abs=0)
    assert 0 < error < 1e-3 * p
    assert (p, error) == tail(one_factor(loadings), c, sides)


@pytest.mark.parametrize("c", [-1.0, 0.0, 2.0])
def test_repeated_and_opposite_statistics(c):
    assert tail(np.ones((3, 3)), c, 1)[0] == pytest.approx(stats.norm.sf(c))
    opposite = np.outer([1, -1, 1], [1, -1, 1])
    assert tail(opposite, c, 1)[0] == pytest.approx(min(2 * stats.norm.sf(c), 1))
    assert tail(opposite, abs(c), 2)[0] == pytest.approx(2 * stats.norm.sf(abs(c)))
    repeat = one_factor([0.9, 0.8])[np.ix_([0, 1, 0], [0, 1, 0])]
    assert tail(repeat, c, 1)[0] == pytest.approx(one_factor_tail([0.9, 0.8], c, 1), rel=1e-9)


@pytest.mark.parametrize("alpha", [1e-8, 0.05, 0.7])
@pytest.mark.parametrize("k", [1, 3, 5])
def test_critical_value_of_independent_statistics_is_sidaks(alpha, k):
    critical = GaussianMaximum(np.eye(k)[None], 1).critical_value(alpha)[0]
    sidak = stats.norm.isf(-np.expm1(np.log1p(-alpha) / k))
    assert critical == pytest.approx(sidak, abs=1e-8 if k <= 3 else 1e-3)


@given(st.integers(0, 10**6), st.integers(1, 3), st.integers(1, 6), st.sampled_from([1, 2]))
def test_singular_correlations_match_simulation(seed, rank, k, sides):
    rng = np.random.default_rng(seed)
    vectors = rng.normal(size=(k, rank)) + 1
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True)
    c = rng.uniform(-1 if sides == 1 else 0, 2.5)
    z = vectors @ rng.normal(size=(rank, 100_000))
    share = ((np.abs(z) if sides == 2 else z).max(axis=0) > c).mean()
    p = tail(vectors @ vectors.T, c, sides)[0]
    assert share == pytest.approx(p, abs=4.5 * np.sqrt(p * (1 - p) / 1e5) + 1e-5)


@pytest.mark.parametrize("sides", [1, 2])
@pytest.mark.parametrize("alpha", [0.05, 0.8])
def test_deciding_by_bounds_agrees_with_the_p_value(sides, alpha):
    rng = np.random.default_rng(0)
    correlation = np.stack([one_factor(rng.uniform(-0.5, 0.99, 3)) for _ in range(300)])
    c = stats.norm.isf(alpha / sides) + rng.uniform(-0.1, 0.9, 300)
    by_p = GaussianMaximum(correlation, sides).tail(c).p <= alpha
    assert (exceeds_critical_value(c, correlation, sides, alpha) == by_p).all()
