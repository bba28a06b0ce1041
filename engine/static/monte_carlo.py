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
from ..physics.constants import TINY
from ..uncertainty.distributions import Distribution
from ..uncertainty.sampling import Method, replicate_sizes, sobol_indices, unit_points
from .exposure import Exposure, exposure
from .individuals import Role, fatal_accident_rate, individual_risks, one_person_exposures
from .pll import Lethality, StaticModel, lethalities

PLL = "pll_per_year"
MUSTER_RUN = "muster_run"
HIGHEST_RISK = "highest_individual_risk_per_year"
_MOST_THREADS_BY_DEFAULT = 4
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


def _event_shares_as_used(model: StaticModel, drawn: Collection[str]) -> dict[str, Floats]:
    """The shares of the events, scaled to sum to 1, for each phase of which any share was drawn."""
    used: dict[str, Floats] = {}
    for phase, given in (("gas", model.gas_shares), ("liquid", model.liquid_shares)):
        by_name = {f"risk.{phase}_shares.{event}": share for event, share in given.items()}
        if any(name in drawn for name in by_name):
            used |= {name: np.asarray(share / sum(given.values())) for name, share in by_name.items()}
    return used


class Sampled:
    """The risk as a function of a point in the unit cube, with one axis for each of `names`."""

    def __init__(
        self, inputs: UncertainInputs, roles: Sequence[Role], runs: Sequence[Manning], mean: Manning
    ) -> None:
        self._inputs = inputs
        self._roles = roles
        self._run_count = len(runs)
        self.names = list(inputs.distributions)
        if len(runs) > 1:
            self.names.append(MUSTER_RUN)
        timing = inputs.model({}).timing_of_the_rest
        by_run = [exposure(run, timing) for run in runs]
        self._immediate = {area: np.array([run.immediate[area] for run in by_run]) for area in mean.places}
        self._timed = {area: np.array([run.timed[area] for run in by_run]) for area in mean.places}
        self._mean = exposure(mean, timing)
        self._one_person = one_person_exposures(mean, timing)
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
        lethal = lethalities(model)
        exposed = self._mean
        if MUSTER_RUN in shares:
            run = np.minimum(shares[MUSTER_RUN] * self._run_count, self._run_count - 1).astype(np.int64)
            exposed = Exposure(
                immediate={area: self._immediate[area][run] for area in lethal},
                timed={area: self._timed[area][run] for area in lethal},
            )
            drawn[MUSTER_RUN] = run + 1.0
        pll, persons = self._pll_and_persons(exposed, lethal, drawn)
        count = points.shape[1]
        risks = self._individual_risks(exposed, lethal, model.rotation)
        outputs = {
            PLL: pll,
            "far": fatal_accident_rate(pll, np.maximum(persons, TINY)),
            HIGHEST_RISK: np.max([np.broadcast_to(risk, count) for risk in (0.0, *risks)], axis=0),
        }
        columns = outputs | drawn | _event_shares_as_used(model, drawn)
        return {name: np.broadcast_to(values, count) for name, values in columns.items()}

    def _pll_and_persons(
        self, exposed: Exposure, lethal: Mapping[str, Lethality], drawn: Mapping[str, Floats]
    ) -> tuple[Value, Value]:
        """The PLL and the persons on board. Each person more than the muster had adds one person's risk."""
        pll: Value = exposed.pll(lethal)
        persons: Value = sum(self._initial.values())
        for name, (area, usual) in self._inputs.manning.items():
            more = drawn.get(name, usual) - usual
            pll = np.maximum(0.0, pll + more * self._one_person[area].exposure.pll(lethal))
            persons = persons + more
        return pll, persons

    def _individual_risks(
        self, exposed: Exposure, lethal: Mapping[str, Lethality], rotation: Value
    ) -> list[Value]:
        """The risk of each role. A study with no roles gets that of each manned area."""
        if self._roles:
            return list(individual_risks(self._roles, self._one_person, lethal, rotation).values())
        risks = []
        for area, lethality in lethal.items():
            if self._initial[area]:
                pll = lethality.immediate * exposed.immediate[area] + lethality.timed * exposed.timed[area]
                risks.append(pll * rotation / self._initial[area])
        return risks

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
        """Return `count` samples, with a row for each and a column for each result and varied input."""
        sizes = replicate_sizes(count)
        # Small replicates are evaluated together, to fill a chunk.
        together = max(1, _CHUNK // sizes[-1])

        def replicates(first: int) -> list[dict[str, Floats]]:
            numbers = range(first, min(first + together, len(sizes)))
            points = [
                unit_points(method, sizes[number], len(self.names), generator(seed, Purpose.SAMPLES, number))
                for number in numbers
            ]
            return list(self._in_chunks(np.hstack(points), varied))

        columns: dict[str, Floats] = {}
        done = 0
        with ThreadPoolExecutor(threads or min(_MOST_THREADS_BY_DEFAULT, os.cpu_count() or 1)) as pool:
            for chunks in pool.map(replicates, range(0, len(sizes), together)):
                for chunk in chunks:
                    columns = columns or {name: np.empty(count) for name in chunk}
                    for name, values in chunk.items():
                        columns[name][done : done + len(values)] = values
                    done += len(chunk[PLL])
                on_progress(done, count)
        return pd.DataFrame({"sample": np.arange(1, count + 1), **columns}, copy=False)

    def sensitivity(self, base: int, seed: int) -> pd.DataFrame:
        """Return the Sobol indices of the PLL, with the input that matters most first."""

        def pll(points: Floats) -> Floats:
            return np.concatenate([chunk[PLL] for chunk in self._in_chunks(points, self.names)])

        first, total = sobol_indices(pll, len(self.names), base, generator(seed, Purpose.SOBOL_INDICES))
        table = pd.DataFrame({"input": self.names, "first_order": first, "total": total})
        return table.sort_values("total", ascending=False, kind="stable", ignore_index=True)
