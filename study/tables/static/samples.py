"""The tables of the static risk with uncertain inputs."""

from collections.abc import Callable, Sequence
from fnmatch import fnmatchcase

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....core.errors import InputError, suggest
from ....engine.static.monte_carlo import HIGHEST_RISK, MUSTER_RUN, PLL, Sampled
from ....engine.uncertainty.sampling import PERCENTILES, Method, estimate
from ...input.schema.study_file import StudyFile
from ...limits import MAX_SAMPLED_NUMBERS, check_range
from ...storage.results import Results

ALL_INPUTS = "All inputs"
_MOST_CASE_SAMPLES = 20_000
_MOST_SOBOL_EVALUATIONS = 2_000_000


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
        HIGHEST_RISK: study.criteria.individual_risk_per_year,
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
            raise InputError(f"{study.uncertainty.location}: another case is named '{case.tag}'. Rename it.")
        for pattern in case.vary:
            matched = [name for name in names if name == pattern or fnmatchcase(name, pattern)]
            if not matched and pattern != MUSTER_RUN:
                raise InputError(
                    f"{study.uncertainty.location}, case '{case.tag}': no distribution matches '{pattern}'. "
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
