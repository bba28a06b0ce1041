"""Points in the unit cube, the statistics of a sample, and Sobol indices."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import stats

from ...geometry.arrays import Floats

Method = Literal["plain", "latin-hypercube", "sobol"]
PERCENTILES = (1, 5, 10, 50, 90, 95, 99)
# A sample is this many independent designs, so that their scatter gives the error of any method.
REPLICATES = 20


def replicate_sizes(count: int) -> list[int]:
    return [size for k in range(REPLICATES) if (size := (count + k) // REPLICATES)]


def unit_points(method: Method, count: int, dimensions: int, rng: np.random.Generator) -> Floats:
    """(dimensions, count)."""
    if method == "plain" or dimensions == 0:
        return rng.random((dimensions, count))
    if method == "latin-hypercube":
        return np.ascontiguousarray(stats.qmc.LatinHypercube(dimensions, rng=rng).random(count).T)
    with warnings.catch_warnings():
        # Any count is unbiased; a power of two is only more even.
        warnings.filterwarnings("ignore", "The balance properties")
        return np.ascontiguousarray(stats.qmc.Sobol(dimensions, rng=rng).random(count).T)


@dataclass(frozen=True)
class Estimate:
    mean: float
    standard_error: float
    ci95: tuple[float, float]


def estimate(values: Floats) -> Estimate:
    """The mean of a sample drawn in `replicate_sizes`, with Student's interval from their means."""
    sizes = np.array(replicate_sizes(len(values)))
    mean = float(values.mean())
    if len(sizes) < 2:
        return Estimate(mean, math.nan, (math.nan, math.nan))
    means = np.add.reduceat(values, np.cumsum(sizes) - sizes) / sizes
    error = math.sqrt(float((sizes * (means - mean) ** 2).sum()) / (len(sizes) - 1) / len(values))
    half = error * float(stats.t.ppf(0.975, len(sizes) - 1))
    return Estimate(mean, error, (mean - half, mean + half))


def sobol_indices(
    function: Callable[[Floats], Floats], dimensions: int, count: int, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """First-order and total indices of a function on the unit cube. `count` is a power of two."""
    found = stats.sobol_indices(
        func=lambda points: function(points)[None], n=count, dists=[stats.uniform()] * dimensions, rng=rng
    )
    return np.atleast_1d(found.first_order), np.atleast_1d(found.total_order)
