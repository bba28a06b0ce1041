"""Points in the unit cube, the statistics of a sample, and Sobol indices."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from scipy import special

from ...core.arrays import Floats, Ints

Method = Literal["plain", "latin-hypercube", "sobol"]
PERCENTILES = (1, 5, 10, 50, 90, 95, 99)
# A sample is made of this many independent designs. The scatter of their means gives the sampling error,
# whatever the sampling method.
REPLICATES = 20
# A 95% interval leaves 2.5% on each side.
_UPPER_END_SHARE = 0.975


def replicate_sizes(count: int) -> list[int]:
    """Split a sample as evenly as possible, with the larger replicates last. None is empty."""
    sizes = [(count + replicate) // REPLICATES for replicate in range(REPLICATES)]
    return [size for size in sizes if size > 0]


def unit_points(method: Method, count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """Return points in the unit cube, with a row for each dimension and a column for each point."""
    from scipy import stats

    if method == "plain" or dimensions == 0:
        return rng.random((dimensions, count))
    if method == "latin-hypercube":
        return np.ascontiguousarray(stats.qmc.LatinHypercube(dimensions, rng=rng).random(count).T)
    with warnings.catch_warnings():
        # SciPy warns unless the count is a power of two. Other counts are less even, but not biased.
        warnings.filterwarnings("ignore", "The balance properties")
        return np.ascontiguousarray(stats.qmc.Sobol(dimensions, rng=rng).random(count).T)


@dataclass(frozen=True)
class Estimate:
    """The mean of a sample, with its sampling error and its 95% confidence interval."""

    mean: float
    standard_error: float
    ci95: tuple[float, float]


def interval(means: Floats, sizes: Ints) -> tuple[Floats, Floats]:
    """Return the standard error of the overall mean, and the half-width of Student's 95% interval.

    `means` holds the means of independent replicates along its last axis. With a single replicate, both
    results are NaN.
    """
    if len(sizes) < 2:
        return np.full(means.shape[:-1], np.nan), np.full(means.shape[:-1], np.nan)
    overall = np.average(means, axis=-1, weights=sizes, keepdims=True)
    error = np.sqrt((sizes * (means - overall) ** 2).sum(axis=-1) / (len(sizes) - 1) / sizes.sum())
    return error, error * special.stdtrit(len(sizes) - 1, _UPPER_END_SHARE)


def estimate(values: Floats) -> Estimate:
    """Return the mean and its error. `values` holds one replicate after another, as in `replicate_sizes`."""
    sizes = np.array(replicate_sizes(len(values)))
    starts = np.cumsum(sizes) - sizes
    replicate_means = np.add.reduceat(values, starts) / sizes
    error, half_width = interval(replicate_means, sizes)
    mean = float(values.mean())
    return Estimate(mean, float(error), (mean - float(half_width), mean + float(half_width)))


def sobol_indices(
    function: Callable[[Floats], Floats], dimensions: int, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """First-order and total indices of a function on the unit cube. `count` is a power of two."""
    from scipy import stats

    if dimensions == 1:
        return np.ones(1), np.ones(1)
    uniform: list[Any] = [stats.uniform()] * dimensions
    found = stats.sobol_indices(func=lambda points: function(points)[None], n=count, dists=uniform, rng=rng)
    return np.asarray(found.first_order), np.asarray(found.total_order)
