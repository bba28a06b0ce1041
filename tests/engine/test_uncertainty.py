import math

import numpy as np
import pytest
from musterline.engine.uncertainty.distributions import Distribution
from musterline.engine.uncertainty.sampling import estimate, replicate_sizes, unit_points
from musterline.study.input.schema.spreads import Spread
from scipy import special, stats


def normal(x):
    return (1 + special.erf(x / math.sqrt(2))) / 2


CLOSED_FORMS = [
    ({"distribution": "normal", "mean": 5, "sd": 2}, lambda x: normal((x - 5) / 2)),
    ({"distribution": "normal", "mean": 5, "sd": 2, "lower": 5}, lambda x: 2 * normal((x - 5) / 2) - 1),
    (
        {"distribution": "lognormal", "median": 3, "error_factor": 10},
        lambda x: normal(1.645 * np.log10(x / 3)),
    ),
    (
        {"distribution": "lognormal", "mean": math.exp(0.5), "sd": math.sqrt(math.e**2 - math.e)},
        lambda x: normal(np.log(x)),
    ),
    ({"distribution": "weibull", "shape": 2, "scale": 7}, lambda x: 1 - np.exp(-((x / 7) ** 2))),
    ({"distribution": "uniform", "min": 2, "max": 6}, lambda x: (x - 2) / 4),
    (
        {"distribution": "triangular", "min": 0, "mode": 1, "max": 4},
        lambda x: np.where(x < 1, x**2 / 4, 1 - (4 - x) ** 2 / 12),
    ),
    # The beta distribution with exponents 2 and 4, and with 1 and 5.
    ({"distribution": "pert", "min": 0, "mode": 0.25, "max": 1}, lambda x: 1 - (1 - x) ** 4 * (1 + 4 * x)),
    ({"distribution": "pert", "min": 0, "mode": 0, "max": 1}, lambda x: 1 - (1 - x) ** 5),
]


@pytest.mark.parametrize("method", ["plain", "latin-hypercube", "sobol"])
@pytest.mark.parametrize(("written", "cumulative"), CLOSED_FORMS)
def test_samples_pass_kolmogorov_smirnov(written, cumulative, method):
    values = Spread(**written).written.quantile(unit_points(method, 5000, 1, np.random.default_rng(1))[0])
    assert stats.kstest(values, cumulative).pvalue > 0.01


@pytest.mark.parametrize("method", ["plain", "latin-hypercube", "sobol"])
def test_the_interval_covers_the_mean_about_95_times_in_100(method):
    rng = np.random.default_rng(2)
    intervals = [
        estimate(
            np.concatenate([unit_points(method, size, 2, rng).prod(axis=0) for size in replicate_sizes(330)])
        ).ci95
        for _ in range(200)
    ]
    assert 0.9 <= np.mean([low <= 0.25 <= high for low, high in intervals]) <= 0.99


def test_the_findings_of_the_thesis_hold(reference):
    results = reference.risk(samples=4000)
    cases, deterministic = (
        results.uncertainty.set_index("case"),
        results.summary["deterministic_pll_per_year"],
    )
    assert cases["sd"]["Pressures"] < 0.01 * deterministic < 0.1 * cases["sd"]["Hole sizes"]
    assert cases["mean"]["Fire shares"] > 1.1 * deterministic
    assert results.samples["risk.gas_shares.jet"].corr(results.samples["pll_per_year"]) > 0.3


@pytest.mark.parametrize(
    ("kind", "parameters", "oracle"),
    [
        ("normal", (3, 2), stats.norm(3, 2)),
        ("lognormal", (3, 0.5), stats.lognorm(0.5, scale=3)),
        ("weibull", (2.2, 4), stats.weibull_min(2.2, scale=4)),
        ("uniform", (1, 6), stats.uniform(1, 5)),
        ("triangular", (1, 3, 6), stats.triang(0.4, 1, 5)),
        ("triangular", (1, 1, 6), stats.triang(0, 1, 5)),
        ("triangular", (1, 6, 6), stats.triang(1, 1, 5)),
        ("pert", (1, 3, 6), stats.beta(2.6, 3.4, 1, 5)),
    ],
)
@pytest.mark.parametrize("limits", [(-np.inf, np.inf), (2.0, 5.0), (-1.0, 2.5)])
def test_the_closed_forms_agree_with_scipy(kind, parameters, oracle, limits):
    shares, (low, high) = np.linspace(0.01, 0.99, 9), oracle.cdf(limits)
    distribution = Distribution(kind, parameters, *limits)
    assert distribution.kept_share == pytest.approx(high - low)
    assert distribution.quantile(shares) == pytest.approx(oracle.ppf(low + shares * (high - low)))


def test_a_pert_is_inverted_wherever_its_mode_lies():
    shares = np.linspace(0, 1, 41)
    for mode in np.linspace(0, 1, 51):
        oracle = stats.beta(1 + 4 * mode, 5 - 4 * mode, 2, 10)
        values = Distribution("pert", (2, 2 + 10 * mode, 12)).quantile(shares)
        assert oracle.cdf(values) == pytest.approx(shares, abs=1e-8)
