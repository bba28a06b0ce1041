"""Monte Carlo on the static risk. It is the deterministic model, given arrays in place of numbers."""

import os
from collections.abc import Callable, Collection, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from ...agents.manning import Manning
from ...engine.static.exposure import Exposure, exposure
from ...engine.static.individuals import fatal_accident_rate, individual_risks, one_person_exposures
from ...engine.static.model import lethalities
from ...engine.uncertainty.sampling import (
    PERCENTILES,
    Method,
    estimate,
    replicate_sizes,
    sobol_indices,
    unit_points,
)
from ...geometry.arrays import Floats, Value
from ...geometry.errors import InputError, suggest
from ..limits import MAX_SAMPLED_NUMBERS, check_range
from ..process import Process
from ..results import Results
from ..schema.base import Spread, nominal
from ..schema.study import StudyFile

PLL, MUSTER_RUN, ALL_INPUTS = "pll_per_year", "muster_run", "All inputs"
_HIGHEST_RISK = "highest_individual_risk_per_year"
_SAMPLES, _SOBOL = 3, 4
# Small enough to stay in the processor's cache, and large enough to hide Python.
_CHUNK = 25_000
_MOST_CASE_SAMPLES = 20_000
_MOST_SOBOL_EVALUATIONS = 2_000_000


class Sampled:
    """The risk as a function of a point in the unit cube, with one axis for each of `names`."""

    def __init__(
        self, study: StudyFile, process: Process, runs: Sequence[Manning], mean: Manning, *, own_muster: bool
    ) -> None:
        self._process, self._run_count = process, len(runs)
        timing = process.model().timing_of_the_rest
        spreads = process.spreads()
        self._manned = {
            f"areas.{place.tag}.manning": (place.tag, place.manning)
            for place in study.places
            if isinstance(place.manning, Spread) and own_muster
        }
        spreads |= {name: spread for name, (_, spread) in self._manned.items()}
        self._distributions = {name: spread.physical for name, spread in spreads.items()}
        self.names = [*spreads, *[MUSTER_RUN] * (len(runs) > 1)]
        by_run = [exposure(run, timing) for run in runs]
        self._immediate, self._timed = (
            {area: np.array([getattr(one, kind)[area] for one in by_run]) for area in mean.places}
            for kind in ("immediate", "timed")
        )
        self._mean, self._one_person = exposure(mean, timing), one_person_exposures(mean, timing)
        self._initial = dict(zip(mean.places, mean.initial.tolist(), strict=True))
        for distribution in self._distributions.values():
            # Sets up its inverse here, before the threads share it.
            distribution.quantile(np.array([0.5]))

    def evaluate(self, points: Floats, varied: Collection[str]) -> dict[str, Floats]:
        """Results and inputs for each column of `points`. Inputs that are not `varied` stay nominal."""
        shares = {name: row for name, row in zip(self.names, points, strict=True) if name in varied}
        drawn = {
            name: self._distributions[name].quantile(row)
            for name, row in shares.items()
            if name != MUSTER_RUN
        }
        model = self._process.model(lambda name, value: drawn[name] if name in drawn else nominal(value))
        lethal, exposed = lethalities(model), self._mean
        if MUSTER_RUN in shares:
            run = np.minimum(shares[MUSTER_RUN] * self._run_count, self._run_count - 1).astype(np.int64)
            exposed = Exposure(
                *({area: by_run[area][run] for area in lethal} for by_run in (self._immediate, self._timed))
            )
            drawn[MUSTER_RUN] = run + 1.0
        pll: Value = exposed.pll(lethal)
        persons: Value = sum(self._initial.values())
        for name, (area, spread) in self._manned.items():
            more = drawn.get(name, spread.value) - spread.value
            pll, persons = np.maximum(0.0, pll + more * self._one_person[area][0].pll(lethal)), persons + more
        risks = list(
            individual_risks(self._process.roles, self._one_person, lethal, model.rotation).values()
        ) or [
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
            _HIGHEST_RISK: highest,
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
                unit_points(method, sizes[k], len(self.names), np.random.default_rng([seed, _SAMPLES, k]))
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

        first, total = sobol_indices(pll, len(self.names), base, np.random.default_rng([seed, _SOBOL]))
        table = pd.DataFrame({"input": self.names, "first_order": first, "total": total})
        return table.sort_values("total", ascending=False, kind="stable", ignore_index=True)


def add_samples(
    results: Results,
    study: StudyFile,
    sampled: Sampled,
    count: int,
    method: Method,
    seed: int,
    threads: int | None,
    on_progress: Callable[[int, int], None],
) -> None:
    check_range("samples times uncertain inputs", count * len(sampled.names), 0, MAX_SAMPLED_NUMBERS)
    warnings, cases = results.summary["warnings"], case_inputs(study, sampled.names)
    samples = sampled.draw(count, method, seed, sampled.names, threads, on_progress)
    pll, size = samples[PLL].to_numpy(), min(count, _MOST_CASE_SAMPLES)
    by_case = {
        tag: sampled.draw(size, method, seed, names, threads, lambda *_: None)[PLL].to_numpy()
        for tag, names in cases.items()
    }
    spread = pd.DataFrame(_statistics(tag, values) for tag, values in {**by_case, ALL_INPUTS: pll}.items())
    results.tables |= {"samples": samples, "uncertainty": spread, "convergence": _convergence(pll)}
    if by_case:
        results.tables["case_samples"] = pd.DataFrame(by_case)
    base = study.uncertainty.sobol_samples
    if not np.ptp(pll) > 1e-12 * pll.max():
        warnings.append(
            "No input of the risk model has any spread, so all samples are the same. "
            "Write a distribution in place of a number."
        )
    elif base * (len(sampled.names) + 2) > _MOST_SOBOL_EVALUATIONS:
        warnings.append(
            f"Sobol indices of {len(sampled.names)} inputs are left out. "
            "Lower uncertainty.sobol_samples to get them."
        )
    elif base:
        results.tables["sensitivity"] = sampled.sensitivity(base, seed)
    limits = {
        PLL: study.criteria.pll_per_year,
        "far": study.criteria.far,
        _HIGHEST_RISK: study.criteria.individual_risk_per_year,
    }
    mean = estimate(pll)
    results.summary["sampled"] = {
        "samples": count,
        "method": method,
        PLL: mean.mean,
        "pll_ci95": list(mean.ci95),
        "pll_standard_error": mean.standard_error,
        "pll_percentiles": {f"p{p}": float(spread[f"p{p}"].iloc[-1]) for p in PERCENTILES},
        "chance_of_exceeding": {
            name: float((samples[name] > limit).mean()) for name, limit in limits.items() if limit
        },
    }


def case_inputs(study: StudyFile, names: Sequence[str]) -> dict[str, list[str]]:
    cases: dict[str, list[str]] = {}
    for case in study.uncertainty.cases:
        if case.tag in cases or case.tag == ALL_INPUTS:
            raise InputError(f"{study.uncertainty.place}: another case is named '{case.tag}'. Rename it.")
        for pattern in case.vary:
            matched = [name for name in names if name == pattern or fnmatchcase(name, pattern)]
            if not matched and pattern != MUSTER_RUN:
                raise InputError(
                    f"{study.uncertainty.place}, case '{case.tag}': no distribution matches '{pattern}'. "
                    f"{suggest(pattern, names)}"
                )
            cases.setdefault(case.tag, []).extend(matched)
    return cases


def _statistics(case: str, pll: Floats) -> dict[str, object]:
    mean = estimate(pll)
    percentiles = dict(zip((f"p{p}" for p in PERCENTILES), np.percentile(pll, PERCENTILES), strict=True))
    return {
        "case": case,
        "samples": len(pll),
        "mean": mean.mean,
        "standard_error": mean.standard_error,
        "sd": pll.std(),
        **percentiles,
    }


def _convergence(pll: Floats) -> pd.DataFrame:
    counts = np.unique(np.geomspace(min(10, len(pll)), len(pll), 40).round().astype(np.int64))
    return pd.DataFrame(
        {
            "samples": counts,
            "mean": pll.cumsum()[counts - 1] / counts,
            "p95": [np.percentile(pll[:n], 95) for n in counts],
        }
    )
