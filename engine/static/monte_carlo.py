"""Monte Carlo on the static risk. It is the deterministic model, given arrays in place of numbers."""

import os
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ...agents.records.manning import Manning
from ...core.arrays import Floats, Value
from ...core.seeds import Purpose, generator
from ..uncertainty.distributions import Distribution
from ..uncertainty.sampling import Method, replicate_sizes, sobol_indices, unit_points
from .exposure import Exposure, exposure
from .individuals import Role, fatal_accident_rate, individual_risks, one_person_exposures
from .pll import StaticModel, lethalities

PLL, MUSTER_RUN, HIGHEST_RISK = "pll_per_year", "muster_run", "highest_individual_risk_per_year"
# A chunk of samples fits in the processor's cache, and is large enough that Python's overhead is small.
_CHUNK = 25_000


@dataclass(frozen=True)
class UncertainInputs:
    """The inputs that are distributions, by name."""

    distributions: Mapping[str, Distribution]
    # For each input that is a manning: its area, and the manning that the muster was run with.
    manning: Mapping[str, tuple[str, float]]
    # The model with some inputs drawn, and the others at their nominal values.
    model: Callable[[Mapping[str, Floats]], StaticModel]


class Sampled:
    """The risk as a function of a point in the unit cube, with one axis for each of `names`."""

    def __init__(
        self, inputs: UncertainInputs, roles: Sequence[Role], runs: Sequence[Manning], mean: Manning
    ) -> None:
        self._inputs, self._roles, self._run_count = inputs, roles, len(runs)
        timing = inputs.model({}).timing_of_the_rest
        self.names = [*inputs.distributions, *[MUSTER_RUN] * (len(runs) > 1)]
        by_run = [exposure(run, timing) for run in runs]
        self._immediate, self._timed = (
            {area: np.array([getattr(one, kind)[area] for one in by_run]) for area in mean.places}
            for kind in ("immediate", "timed")
        )
        self._mean, self._one_person = exposure(mean, timing), one_person_exposures(mean, timing)
        self._initial = dict(zip(mean.places, mean.initial.tolist(), strict=True))
        for distribution in self._inputs.distributions.values():
            # The first call builds the inverse distribution. Make that call before the threads share it.
            distribution.quantile(np.array([0.5]))

    def evaluate(self, points: Floats, varied: Collection[str]) -> dict[str, Floats]:
        """Results and inputs for each column of `points`. Inputs that are not `varied` stay nominal."""
        shares = {name: row for name, row in zip(self.names, points, strict=True) if name in varied}
        drawn = {
            name: self._inputs.distributions[name].quantile(row)
            for name, row in shares.items()
            if name != MUSTER_RUN
        }
        model = self._inputs.model(drawn)
        lethal, exposed = lethalities(model), self._mean
        if MUSTER_RUN in shares:
            run = np.minimum(shares[MUSTER_RUN] * self._run_count, self._run_count - 1).astype(np.int64)
            exposed = Exposure(
                *({area: by_run[area][run] for area in lethal} for by_run in (self._immediate, self._timed))
            )
            drawn[MUSTER_RUN] = run + 1.0
        pll: Value = exposed.pll(lethal)
        persons: Value = sum(self._initial.values())
        for name, (area, usual) in self._inputs.manning.items():
            more = drawn.get(name, usual) - usual
            pll, persons = np.maximum(0.0, pll + more * self._one_person[area][0].pll(lethal)), persons + more
        risks = list(individual_risks(self._roles, self._one_person, lethal, model.rotation).values()) or [
            (one.immediate * exposed.immediate[area] + one.timed * exposed.timed[area])
            * model.rotation
            / self._initial[area]
            for area, one in lethal.items()
            if self._initial[area]
        ]
        for phase, given in (("gas", model.gas_shares), ("liquid", model.liquid_shares)):
            if any(f"risk.{phase}_shares.{event}" in drawn for event in given):
                drawn |= {
                    f"risk.{phase}_shares.{event}": np.asarray(share / sum(given.values()))
                    for event, share in given.items()
                }
        count = points.shape[1]
        highest = np.max([np.broadcast_to(risk, count) for risk in (0.0, *risks)], axis=0)
        outputs = {
            PLL: pll,
            "far": fatal_accident_rate(pll, np.maximum(persons, 1e-300)),
            HIGHEST_RISK: highest,
        }
        return {name: np.broadcast_to(values, count) for name, values in (outputs | drawn).items()}

    def _in_chunks(self, points: Floats, varied: Collection[str]) -> Iterator[dict[str, Floats]]:
        return (
            self.evaluate(points[:, first : first + _CHUNK], varied)
            for first in range(0, points.shape[1], _CHUNK)
        )

    def draw(
        self,
        count: int,
        method: Method,
        seed: int,
        varied: Collection[str],
        threads: int | None,
        on_progress: Callable[[int, int], None],
    ) -> pd.DataFrame:
        sizes = replicate_sizes(count)
        together = max(1, _CHUNK // sizes[-1])

        def replicates(first: int) -> list[dict[str, Floats]]:
            numbers = range(first, min(first + together, len(sizes)))
            points = [
                unit_points(method, sizes[k], len(self.names), generator(seed, Purpose.SAMPLES, k))
                for k in numbers
            ]
            return list(self._in_chunks(np.hstack(points), varied))

        columns: dict[str, Floats] = {}
        done = 0
        with ThreadPoolExecutor(threads or min(4, os.cpu_count() or 1)) as pool:
            for chunks in pool.map(replicates, range(0, len(sizes), together)):
                for chunk in chunks:
                    columns = columns or {name: np.empty(count) for name in chunk}
                    for name, values in chunk.items():
                        columns[name][done : done + len(values)] = values
                    done += len(chunk[PLL])
                on_progress(done, count)
        return pd.DataFrame({"sample": np.arange(1, count + 1), **columns}, copy=False)

    def sensitivity(self, base: int, seed: int) -> pd.DataFrame:
        def pll(points: Floats) -> Floats:
            return np.concatenate([chunk[PLL] for chunk in self._in_chunks(points, self.names)])

        first, total = sobol_indices(pll, len(self.names), base, generator(seed, Purpose.SOBOL_INDICES))
        table = pd.DataFrame({"input": self.names, "first_order": first, "total": total})
        return table.sort_values("total", ascending=False, kind="stable", ignore_index=True)
