"""The Python front door: a loaded study, with one method for each command."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, get_args

import pandas as pd

from ..agents.manning import UNASSIGNED, Manning
from ..engine.accidents.accident import Simulator
from ..engine.accidents.ledger import Ledger
from ..engine.static.individuals import shift_manning
from ..engine.static.model import lethalities
from ..engine.uncertainty.sampling import Method
from ..geometry.errors import InputError, suggest
from .crew import Crew
from .document import report
from .inputs import INPUTS, read_inputs
from .installation import Installation
from .jobs import accidents, ranking
from .jobs.muster import FRAME_S, Musters, add_runs, describe, moves_of
from .jobs.routes import Routes, add_routes
from .jobs.check import check_layout, cut_off_floor
from .jobs.passage_names import passage_table
from .jobs.plant import build_simulator, missing_inputs
from .jobs.replay import replay
from .jobs.risk import add_risk
from .jobs.sampling import Sampled, add_samples, case_inputs
from .limits import MAX_RELEASES, MAX_RUNS, MAX_SAMPLES, check_range
from .process import Process
from .progress import Progress, silent
from .results import Results, attachment, read_results, warn
from .scene import SCENE, blockage_outlines, scene_bytes
from .schema.base import Spread, nominal
from .schema.muster import Scenario
from .tables.matrices import read_manning
from .tables.sheet import open_sheet
from .workers import Execution, Job, Workers, batches

_DEFAULT_RELEASES = 10_000
_PASSAGES_PER_BATCH = 5
_MOST_BATCHES_OF_RUNS = 100


@dataclass
class _Work:
    """One command's results as they grow, and what its later steps need of the earlier."""

    results: Results
    seed: int
    execution: Execution
    options: dict[str, Any]
    runs: list[Manning]
    given: list[Path]

    @cached_property
    def manning(self) -> Manning:
        return self.runs[0] if len(self.runs) == 1 else Manning.mean(self.runs)


def load_study(path: str | PathLike[str], *, progress: Progress = silent) -> "Study":
    """Read and check a study file and its tables. The model itself is read on first use."""
    return Study(Path(path), progress)


class Study:
    """Made by `load_study`. Methods that sample take `seed`, and `execution` for where the work is done."""

    def __init__(self, path: Path, progress: Progress) -> None:
        self._inputs, self._progress = read_inputs(path), progress
        self._file = self._inputs.study

    def check(self) -> Results:
        """Input, navmesh and reachability, with no simulation. `summary["faults"]` is empty if all is well."""
        results = Results({"faults": [], "warnings": []}, {})
        if self._file.geometry:
            results = check_layout(self._installation, self._musters(None, self._file.seed).walkers(1))
        if self._file.sections:
            results.summary["warnings"] += self._process.doubts()
            case_inputs(self._file, [*self._process.spreads(), *self._uncertain_manning])
        return self._finish("check", _Work(results, self._file.seed, Execution(), {}, [], []))

    def muster(
        self, *, runs: int = 1, seed: int | None = None, execution: Execution | None = None
    ) -> Results:
        """The muster and its manning matrix, and those of every scenario."""
        return self._finish("muster", self._muster(runs, seed, execution, with_risk=False))

    def risk(
        self, *, manning: str | PathLike[str] | None = None, samples: int = 0, method: str | None = None,
        runs: int | None = None, seed: int | None = None, execution: Execution | None = None,
    ) -> Results:  # fmt: skip
        """The static risk, from the study's own muster or from a `manning` matrix in a file."""
        if not self._file.sections:
            raise InputError(
                f"{self._file.place}: there is no process to have a risk. Add [[streams]] and [[sections]]."
            )
        method = self._method(samples, method)
        if manning is None:
            work = self._muster(
                (self._file.uncertainty.muster_runs if samples else 1) if runs is None else runs,
                seed,
                execution,
                with_risk=True,
            )
        elif runs not in (None, 1):
            raise InputError("--runs simulates musters, and --manning gives one. Keep one of them.")
        else:
            work = self._given(str(manning), seed, execution)
        if samples:
            self._sample(work, samples, method)
            summary = work.results.summary
            summary |= {
                "deterministic_pll_per_year": summary["pll_per_year"],
                **_headline(summary["sampled"]),
            }
        return self._finish("risk", work)

    def routes(self, *, seed: int | None = None, execution: Execution | None = None) -> Results:
        """Escape routes and dead ends, and the ranking of every passage by what its loss does."""
        work = self._muster(1, seed, execution, with_risk=True)
        self._route(work)
        return self._finish("routes", work)

    def simulate(
        self,
        *,
        releases: int | None = None,
        target_error: float | None = None,
        seed: int | None = None,
        execution: Execution | None = None,
    ) -> Results:
        """Sampled accidents: `releases` of them, or until the PLL's 95% interval is within `target_error` of it."""
        report(list(missing_inputs(self._file)))
        if target_error is not None and not 0 < target_error < 1:
            raise InputError(
                f"the target error is {target_error:g}. It must be between 0 and 1, such as 0.05."
            )
        default = MAX_RELEASES if target_error else self._file.accidents.releases or _DEFAULT_RELEASES
        releases = check_range("releases", default if releases is None else releases, 1, MAX_RELEASES)
        work = self._muster(1, seed, execution, with_risk=True)
        self._simulate(work, releases, target_error)
        summary = work.results.summary
        summary |= {"static_pll_per_year": summary["pll_per_year"], **_headline(summary["simulated"])}
        return self._finish("simulate", work)

    def run(self, *, seed: int | None = None, execution: Execution | None = None) -> Results:
        """All that the study describes."""
        file = self._file
        report(list(missing_inputs(file)) if file.accidents.releases else [])
        work = self._muster(file.uncertainty.muster_runs, seed, execution, with_risk=True)
        self._route(work)
        if file.sections and file.uncertainty.samples:
            self._sample(work, file.uncertainty.samples, file.uncertainty.method)
        if file.accidents.releases:
            self._simulate(work, file.accidents.releases, None)
        return self._finish("run", work)

    def accident(self, number: int, *, seed: int | None = None) -> Results:
        """Accident `number` of `simulate` with the same seed, played alone: its events and trajectories."""
        report(list(missing_inputs(self._file)))
        results = replay(
            self._simulator(self._seed(seed)), check_range("the accident's number", number, 1, MAX_RELEASES)
        )
        results.summary["blockages"] = blockage_outlines(self._installation, self._file.blockages)
        results._attachments[SCENE] = self._scene
        return results

    @cached_property
    def _installation(self) -> Installation:
        if self._file.geometry is None:
            raise InputError(
                f"{self._file.place}: a muster needs a model. Add [geometry], or run `risk --manning FILE`."
            )
        return Installation(self._file, self._file.geometry, self._inputs.meshes, self._progress)

    @cached_property
    def _process(self) -> Process:
        if any(place.space for place in self._file.places) and self._file.geometry:
            self._inputs.process.zones = self._installation.zones
        return self._inputs.process

    @cached_property
    def _crew(self) -> Crew:
        return Crew(self._installation)

    @cached_property
    def _scene(self) -> bytes:
        return scene_bytes(self._installation)

    @property
    def _uncertain_manning(self) -> list[str]:
        return [
            f"areas.{place.tag}.manning" for place in self._file.places if isinstance(place.manning, Spread)
        ]

    @property
    def _manning(self) -> dict[str, float]:
        return {place.tag: nominal(place.manning) for place in self._file.places}

    def _seed(self, seed: int | None) -> int:
        return check_range("the seed", self._file.seed if seed is None else seed, 0, 2**63 - 1)

    def _method(self, samples: int, method: str | None) -> Method:
        check_range("samples", samples, 0, MAX_SAMPLES)
        known: dict[str, Method] = {name: name for name in get_args(Method)}
        if method is not None and method not in known:
            raise InputError(f"'{method}' is no sampling method. {suggest(method, known)}")
        return known[method] if method else self._file.uncertainty.method

    def _musters(self, scenario: Scenario | None, seed: int) -> Musters:
        manning = (
            shift_manning(self._process.roles, scenario.shift)
            if scenario and scenario.shift
            else self._manning
        )
        manning |= scenario.manning if scenario else {}
        for area, crew in self._process.extra_manning().items():
            manning[area] = manning.get(area, 0.0) + crew
        hazards = self._installation.hazards(
            [*self._file.blockages, *(scenario.blockages if scenario else ())]
        )
        return Musters(self._installation, self._crew, manning, hazards, seed)

    def _workers(self, work: _Work, job: Job, name: str) -> Workers:
        return Workers(job, f"{self._inputs.digest} {work.seed} {name}", work.execution)

    def _muster(self, runs: int, seed: int | None, execution: Execution | None, *, with_risk: bool) -> _Work:
        check_range("runs", runs, 1, MAX_RUNS)
        works = [
            self._muster_one(one, runs, self._seed(seed), execution or Execution(), with_risk)
            for one in (None, *self._file.scenarios)
        ]
        base = works[0].results
        base.scenarios = {
            scenario.tag: work.results for scenario, work in zip(self._file.scenarios, works[1:], strict=True)
        }
        if base.scenarios:
            keys = [
                "persons_on_board",
                "muster_time_s",
                "persons_trapped",
                "persons_to_sea",
                *["pll_per_year"] * ("pll_per_year" in base.summary),
            ]
            rows = [
                {"scenario": tag, **{key: one.summary[key] for key in keys}}
                for tag, one in [("(base)", base), *base.scenarios.items()]
            ]
            base.tables["scenario_summary"] = pd.DataFrame(rows)
            base.summary["warnings"] += [
                f"Scenario {tag}: {text}"
                for tag, one in base.scenarios.items()
                for text in one.summary["warnings"]
            ]
        return works[0]

    def _muster_one(
        self, scenario: Scenario | None, runs: int, seed: int, execution: Execution, with_risk: bool
    ) -> _Work:
        musters, title = self._musters(scenario, seed), f"Muster, {scenario.tag}" if scenario else "Muster"
        model = musters.simulate(musters.walkers(1), musters.hazards, FRAME_S, self._progress(title))
        matrix = musters.matrix(moves_of(model))
        work = _Work(describe(model, matrix), seed, execution, {"runs": runs}, [matrix], [])
        work.results.summary["blockages"] = blockage_outlines(
            self._installation, [*self._file.blockages, *(scenario.blockages if scenario else ())]
        )
        if scenario:
            work.results.summary["name"] = scenario.name or scenario.tag
        if runs > 1:
            with self._workers(work, musters, f"{title} {runs}") as workers:
                done = workers.run(
                    batches(runs + 1, -(-runs // _MOST_BATCHES_OF_RUNS), 1),
                    self._progress(f"{title}, {runs} runs"),
                )
            work.runs = add_runs(work.results, musters, done)
        if with_risk and self._file.sections:
            add_risk(work.results, self._file, self._process, work.manning, in_full=scenario is None)
        return work

    def _given(self, reference: str, seed: int | None, execution: Execution | None) -> _Work:
        sheet = open_sheet(Path(), reference, "manning")
        notes: list[str] = []
        runs = read_manning(sheet, [*(place.tag for place in self._file.places), UNASSIGNED], notes)
        if any(self._process.extra_manning().values()) or self._uncertain_manning:
            notes.append(
                "The given matrix is used as it is: maintenance crews and distributions of manning are not added to it."
            )
        work = _Work(
            Results({"warnings": notes}, {}),
            self._seed(seed),
            execution or Execution(),
            {"manning": sheet.path.name},
            runs,
            [sheet.path],
        )
        work.results.tables["manning"] = work.manning.table()
        work.results.summary |= {
            "persons_on_board": float(work.manning.initial.sum()),
            "muster_time_s": work.manning.settled_s,
        }
        add_risk(work.results, self._file, self._process, work.manning)
        return work

    def _sample(self, work: _Work, samples: int, method: Method) -> None:
        work.options |= {"samples": samples, "method": method}
        sampled = Sampled(self._file, self._process, work.runs, work.manning, own_muster=not work.given)
        add_samples(
            work.results,
            self._file,
            sampled,
            samples,
            method,
            work.seed,
            work.execution.workers,
            self._progress("Samples"),
        )

    def _route(self, work: _Work) -> None:
        installation, musters = self._installation, self._musters(None, work.seed)
        names = passage_table(installation)
        closed = [one.closure for one in musters.hazards.closed(nominal(self._file.muster.delay_s))]
        add_routes(work.results, installation, Routes(installation, closed), names)
        model = self._process.model() if self._file.sections else None
        job = ranking.Ranking(
            musters, musters.walkers(1), (lethalities(model), model.timing_of_the_rest) if model else None
        )
        with self._workers(work, job, "ranking") as workers:
            done = workers.run(batches(len(names), _PASSAGES_PER_BATCH), self._progress("Ranking passages"))
        work.results.tables["criticality"] = ranking.criticality(names, done)

    def _simulator(self, seed: int) -> Simulator:
        return build_simulator(
            self._installation, self._crew, self._process, self._manning, self._inputs.failures, seed
        )

    def _simulate(self, work: _Work, releases: int, target_error: float | None) -> None:
        work.options |= {"releases": releases, "target_error": target_error}
        simulator = self._simulator(work.seed)
        watched = accidents.watched(self._installation, simulator)
        ledger = Ledger(simulator, list(watched.values()))
        with self._workers(work, ledger, "accidents") as workers:
            sample = accidents.sample_accidents(workers, releases, target_error, self._progress("Accidents"))
        accidents.add_accidents(
            work.results, self._installation, self._process, ledger, list(watched), sample
        )
        if target_error and (error := accidents.relative_error(sample)) > target_error:
            work.results.summary["warnings"].append(
                f"After {releases:,} releases the error is {error:.1%}, still above the target."
            )

    def _finish(self, command: str, work: _Work) -> Results:
        results = work.results
        notes: Sequence[str] = results.summary["warnings"]
        if self._file.geometry and not work.given:
            notes = [*self._installation.warnings, *cut_off_floor(self._installation), *notes]
            results._attachments |= {
                SCENE: self._scene,
                "navmesh.obj": self._installation.navmesh.to_obj().encode(),
            }
        results._attachments |= self._inputs.record(
            {"command": command, "seed": work.seed, **work.options}, work.given
        )
        for scenario in results.scenarios.values():
            scenario._attachments = results._attachments
        results.summary |= {
            "name": self._file.name,
            "command": command,
            "seed": work.seed,
            "warnings": list(dict.fromkeys(notes)),
        }
        for text in results.summary["warnings"]:
            warn(text)
        return results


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
