"""The Python front door: a loaded study, with one method for each command."""

import json
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from ..core.errors import InputError, refuse, suggest
from ..core.progress import Progress, silent
from ..core.warning import warn
from ..engine.uncertainty.sampling import Method
from .convert.simulator import missing_inputs
from .inputs import INPUTS
from .limits import MAX_RELEASES, MAX_SAMPLES, check_range
from .output.check_tables import check_layout
from .output.replay import replay
from .output.results import Results, attachment, read_results
from .output.sample_tables import case_inputs
from .output.scene import SCENE, blockage_outlines
from .steps import Command, Steps
from .workers import Execution

_DEFAULT_RELEASES = 10_000


def load_study(path: str | PathLike[str], *, progress: Progress = silent) -> "Study":
    """Read and check a study file and its tables. The model itself is read on first use."""
    return Study(Path(path), progress)


class Study:
    """Made by `load_study`. Methods that sample take `seed`, and `execution` for where the work is done."""

    def __init__(self, path: Path, progress: Progress) -> None:
        self._steps = Steps(path, progress)
        self._file = self._steps.file

    def check(self) -> Results:
        """Input, navmesh and reachability. `summary["faults"]` is empty if all is well."""
        results = Results({"faults": [], "warnings": []}, {})
        if self._file.geometry:
            results = check_layout(
                self._steps.installation, self._steps.musters(None, self._file.seed).walkers(1)
            )
        if self._file.sections:
            results.summary["warnings"] += self._steps.process.doubts()
            case_inputs(self._file, [*self._steps.process.spreads(), *self._steps.uncertain_manning])
        return self._steps.finish("check", Command(results, self._file.seed, Execution(), {}, [], []))

    def muster(
        self, *, runs: int = 1, seed: int | None = None, execution: Execution | None = None
    ) -> Results:
        """The muster and its manning matrix, and those of every scenario."""
        return self._steps.finish("muster", self._steps.muster(runs, seed, execution, with_risk=False))

    def risk(
        self, *, manning: str | PathLike[str] | None = None, samples: int = 0, method: str | None = None,
        runs: int | None = None, seed: int | None = None, execution: Execution | None = None,
    ) -> Results:  # fmt: skip
        """The static risk, from the study's own muster or from a `manning` matrix in a file."""
        if not self._file.sections:
            raise InputError(
                f"{self._file.location}: there is no process to have a risk. "
                "Add [[streams]] and [[sections]]."
            )
        method = self._method(samples, method)
        if manning is None:
            work = self._steps.muster(
                (self._file.uncertainty.muster_runs if samples else 1) if runs is None else runs,
                seed,
                execution,
                with_risk=True,
            )
        elif runs not in (None, 1):
            raise InputError("--runs simulates musters, and --manning gives one. Keep one of them.")
        else:
            work = self._steps.given(str(manning), seed, execution)
        if samples:
            self._steps.sample(work, samples, method)
            summary = work.results.summary
            summary |= {
                "deterministic_pll_per_year": summary["pll_per_year"],
                **_headline(summary["sampled"]),
            }
        return self._steps.finish("risk", work)

    def routes(self, *, seed: int | None = None, execution: Execution | None = None) -> Results:
        """Escape routes and dead ends, and the ranking of every passage by what its loss does."""
        work = self._steps.muster(1, seed, execution, with_risk=True)
        self._steps.route(work)
        return self._steps.finish("routes", work)

    def simulate(
        self,
        *,
        releases: int | None = None,
        target_error: float | None = None,
        seed: int | None = None,
        execution: Execution | None = None,
    ) -> Results:
        """Play `releases` accidents, or go on until the PLL is known to within `target_error`."""
        refuse(list(missing_inputs(self._file)))
        if target_error is not None and not 0 < target_error < 1:
            raise InputError(
                f"the target error is {target_error:g}. It must be between 0 and 1, such as 0.05."
            )
        default = MAX_RELEASES if target_error else self._file.accidents.releases or _DEFAULT_RELEASES
        releases = check_range("releases", default if releases is None else releases, 1, MAX_RELEASES)
        work = self._steps.muster(1, seed, execution, with_risk=True)
        self._steps.simulate(work, releases, target_error)
        summary = work.results.summary
        summary |= {"static_pll_per_year": summary["pll_per_year"], **_headline(summary["simulated"])}
        return self._steps.finish("simulate", work)

    def run(self, *, seed: int | None = None, execution: Execution | None = None) -> Results:
        """All that the study describes."""
        file = self._file
        refuse(list(missing_inputs(file)) if file.accidents.releases else [])
        work = self._steps.muster(file.uncertainty.muster_runs, seed, execution, with_risk=True)
        self._steps.route(work)
        if file.sections and file.uncertainty.samples:
            self._steps.sample(work, file.uncertainty.samples, file.uncertainty.method)
        if file.accidents.releases:
            self._steps.simulate(work, file.accidents.releases, None)
        return self._steps.finish("run", work)

    def accident(self, number: int, *, seed: int | None = None) -> Results:
        """Accident `number` of `simulate` with the same seed, played alone: its events and trajectories."""
        refuse(list(missing_inputs(self._file)))
        results = replay(
            self._steps.simulator(self._steps.seed(seed)),
            check_range("the accident's number", number, 1, MAX_RELEASES),
        )
        results.summary["blockages"] = blockage_outlines(self._steps.installation, self._file.blockages)
        results._attachments[SCENE] = self._steps.scene
        return results

    def _method(self, samples: int, method: str | None) -> Method:
        check_range("samples", samples, 0, MAX_SAMPLES)
        known: dict[str, Method] = {name: name for name in get_args(Method)}
        if method is not None and method not in known:
            raise InputError(f"'{method}' is no sampling method. {suggest(method, known)}")
        return known[method] if method else self._file.uncertainty.method


def _headline(part: dict[str, Any]) -> dict[str, Any]:
    return {key: part[key] for key in ("pll_per_year", "pll_ci95", "far") if key in part}


def replay_accident(folder: str | PathLike[str], number: int) -> Results:
    """Play one accident of a folder's `simulate` again, from the inputs that the folder keeps."""
    results = read_results(folder)
    if "accidents" not in results.tables:
        raise InputError(f"{folder}: these results have no accidents. Run `musterline simulate` first.")
    check_range(f"{folder}: the accident's number", number, 1, len(results.accidents))
    study = load_study(Path(folder, json.loads(attachment(results, INPUTS) or "")["study_file"]))
    played, recorded = (
        study.accident(number, seed=results.summary["seed"]),
        results.accidents.iloc[number - 1],
    )
    if (played.summary["section"], played.summary["fatalities"]) != (
        recorded["section"],
        recorded["fatalities"],
    ):
        warn("This replay differs from accidents.csv: the folder's inputs or Musterline have changed since.")
    return played
