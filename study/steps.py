"""The steps that commands are made of, in the order in which data flows through them."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from ..agents.choice.escape_routes import Routes
from ..agents.person import Person
from ..agents.records.manning import UNASSIGNED, Manning
from ..agents.records.outcomes import moves_of
from ..core.progress import Progress
from ..core.warning import warn
from ..engine.accidents.sampling.records import Recorder
from ..engine.accidents.sampling.statistics import Sample
from ..engine.static import ranking
from ..engine.static.individuals import shift_manning
from ..engine.static.monte_carlo import Sampled
from ..engine.static.pll import lethalities
from ..engine.uncertainty.sampling import Method
from .accident_steps import AccidentSteps
from .convert.process_model import Process
from .execution.accident_rounds import relative_error, sample_accidents
from .execution.musters import Musters
from .execution.user_code import USUAL_CLASS, PersonClass
from .execution.workers import Execution, Job, Workers, batches
from .input.cross_checks import beyond_model, matrix_doubts
from .input.plausibility import as_warnings
from .input.schema.accident_keys import DesignAccident
from .input.schema.muster_keys import Scenario
from .input.schema.spreads import Spread, nominal
from .input.tables.matrices import read_manning
from .input.tables.reading import Reading, reading_table
from .input.tables.sheet import open_sheet
from .inputs import Inputs, read_inputs
from .limits import MAX_RUNS, check_range
from .site.installation import Installation, build_installation
from .site.roster import Roster
from .site.structure import Structure
from .storage.results import Results, checked
from .storage.scene import SCENE, blockage_outlines, scene_bytes
from .tables.accidents.sampled import add_accidents
from .tables.muster.drill import add_drill
from .tables.muster.musters import FRAME_S, add_runs, describe
from .tables.muster.scenario_effects import scenario_effects
from .tables.routes.passage_names import passage_table
from .tables.routes.reachability import doubts_about_floor, floor_warnings
from .tables.routes.routes import add_routes
from .tables.static.risk import add_risk
from .tables.static.samples import add_samples

_PASSAGES_PER_BATCH = 5
_MOST_BATCHES_OF_RUNS = 100
_WORST_REPLAYED = 3


@dataclass
class Command:
    """One command's results as they grow, and what its later steps need of the earlier."""

    results: Results
    seed: int
    execution: Execution
    options: dict[str, Any] = field(default_factory=dict)
    runs: list[Manning] = field(default_factory=list)
    given: list[Path] = field(default_factory=list)
    person_class: PersonClass = USUAL_CLASS

    @cached_property
    def manning(self) -> Manning:
        return self.runs[0] if len(self.runs) == 1 else Manning.mean(self.runs)


class Steps:
    """Keeps what is slow to make, such as the navmesh, from one command to the next."""

    def __init__(self, study: Path | Inputs, progress: Progress, structure: Structure | None = None) -> None:
        """`structure` is that of another study with the same [geometry]. It saves making one again."""
        self.inputs = read_inputs(study) if isinstance(study, Path) else study
        self.file = self.inputs.study
        self._progress = progress
        self._structure = structure
        self._sampled_with: dict[int, PersonClass] = {}  # by seed

    @cached_property
    def installation(self) -> Installation:
        return build_installation(self.file, self.inputs.meshes, self._progress, self._structure)

    @cached_property
    def process(self) -> Process:
        if any(place.space for place in self.file.places) and self.file.geometry:
            self.inputs.process.zones = self.installation.shapes.zones
        return self.inputs.process

    @cached_property
    def _roster(self) -> Roster:
        return Roster(self.installation)

    @cached_property
    def scene(self) -> bytes:
        return scene_bytes(self.installation)

    @property
    def uncertain_manning(self) -> list[str]:
        return [
            f"areas.{place.tag}.manning" for place in self.file.places if isinstance(place.manning, Spread)
        ]

    @property
    def _manning(self) -> dict[str, float]:
        return {place.tag: nominal(place.manning) for place in self.file.places}

    def seed(self, seed: int | None) -> int:
        return check_range("the seed", self.file.seed if seed is None else seed, 0, 2**63 - 1)

    def musters(self, scenario: Scenario | None, seed: int, person_class: type[Person] = Person) -> Musters:
        manning = (
            shift_manning(self.process.roles, scenario.shift)
            if scenario and scenario.shift
            else self._manning
        )
        manning |= scenario.manning if scenario else {}
        for area, crew in self.process.extra_manning().items():
            manning[area] = manning.get(area, 0.0) + crew
        hazards = self.installation.closures.hazards(
            [*self.file.blockages, *(scenario.blockages if scenario else ())]
        )
        return Musters(self.file, self.installation.site, self._roster, manning, hazards, seed, person_class)

    def workers(self, work: Command, job: Job, name: str) -> Workers:
        return Workers(job, f"{self.inputs.digest} {work.seed} {name}", work.execution, work.person_class)

    def muster(
        self,
        runs: int,
        seed: int | None,
        execution: Execution | None,
        person_class: PersonClass,
        *,
        with_risk: bool,
    ) -> Command:
        check_range("runs", runs, 1, MAX_RUNS)
        works = [
            self._muster_one(
                scenario, runs, self.seed(seed), execution or Execution(), person_class, with_risk
            )
            for scenario in (None, *self.file.scenarios)
        ]
        base = works[0].results
        base.scenarios = {
            scenario.tag: work.results for scenario, work in zip(self.file.scenarios, works[1:], strict=True)
        }
        if base.scenarios:
            keys = ["persons_on_board", "muster_time_s", "persons_trapped", "persons_to_sea"]
            if "pll_per_year" in base.summary:
                keys.append("pll_per_year")
            rows = [
                {"scenario": tag, **{key: results.summary[key] for key in keys}}
                for tag, results in [("(base)", base), *base.scenarios.items()]
            ]
            base.tables["scenario_summary"] = pd.DataFrame(rows)
            base.tables["scenario_effects"] = scenario_effects(base)
            base.summary["warnings"] += [
                f"Scenario {tag}: {text}"
                for tag, results in base.scenarios.items()
                for text in results.summary["warnings"]
            ]
        return works[0]

    def _muster_one(
        self,
        scenario: Scenario | None,
        runs: int,
        seed: int,
        execution: Execution,
        person_class: PersonClass,
        with_risk: bool,
    ) -> Command:
        musters = self.musters(scenario, seed, person_class.type)
        title = f"Muster, {scenario.tag}" if scenario else "Muster"
        muster = musters.simulate(1, FRAME_S, self._progress(title))
        matrix = musters.matrix(moves_of(muster))
        results = describe(muster, matrix, self.file.muster.congested_per_m2)
        work = Command(results, seed, execution, {"runs": runs}, [matrix], person_class=person_class)
        add_drill(work.results, self.file, muster, musters.abandon(muster))
        work.results.summary["blockages"] = blockage_outlines(
            self.installation, [*self.file.blockages, *(scenario.blockages if scenario else ())]
        )
        if scenario:
            work.results.summary["name"] = scenario.name or scenario.tag
        if runs > 1:
            with self.workers(work, musters, f"{title} {runs}") as workers:
                done = workers.run(
                    batches(runs + 1, math.ceil(runs / _MOST_BATCHES_OF_RUNS), first=1),
                    self._progress(f"{title}, {runs} runs"),
                )
            work.runs = add_runs(work.results, musters, done)
        if with_risk and self.file.sections:
            add_risk(work.results, self.file, self.process, work.manning, in_full=scenario is None)
        return work

    def given(
        self, reference: str, seed: int | None, execution: Execution | None, *, with_risk: bool = True
    ) -> Command:
        sheet = open_sheet(Path(), reference, "manning")
        runs, reading = read_manning(sheet, [*(place.tag for place in self.file.places), UNASSIGNED])
        notes = list(reading.warnings)
        if any(self.process.extra_manning().values()) or self.uncertain_manning:
            notes.append(
                "The given matrix is used as it is: "
                "maintenance crews and distributions of manning are not added to it."
            )
        work = Command(
            Results({"warnings": notes}, {}),
            self.seed(seed),
            execution or Execution(),
            {"manning": sheet.path.name},
            runs,
            [sheet.path],
        )
        notes += as_warnings(
            matrix_doubts(self.file, work.manning, self.process.extra_manning(), sheet.label)
        )
        work.results.tables["manning"] = work.manning.table()
        work.results.tables["input_tables"] = self.input_tables(("manning", reading))
        work.results.summary |= {
            "persons_on_board": float(work.manning.initial.sum()),
            "muster_time_s": work.manning.settled_s,
        }
        if with_risk:
            add_risk(work.results, self.file, self.process, work.manning)
        return work

    def input_tables(self, *more: tuple[str, Reading]) -> pd.DataFrame:
        """How each table was read."""
        return pd.DataFrame(
            [*self.inputs.tables.to_dict("records"), *reading_table(more).to_dict("records")],
            columns=self.inputs.tables.columns,
        )

    def sample(self, work: Command, samples: int, method: Method) -> None:
        work.options |= {"samples": samples, "method": method}
        sampled = Sampled(
            self.process.uncertain_inputs(with_manning=not work.given),
            self.process.roles,
            work.runs,
            work.manning,
        )
        add_samples(
            work.results,
            self.file,
            sampled,
            samples,
            method,
            work.seed,
            work.execution.workers,
            self._progress("Samples"),
        )

    def route(self, work: Command) -> None:
        installation, musters = self.installation, self.musters(None, work.seed, work.person_class.type)
        names = passage_table(installation)
        closed = [blockage.closure for blockage in musters.hazards.closed(nominal(self.file.muster.delay_s))]
        add_routes(work.results, installation, Routes(installation.site, closed), names)
        model = self.process.model() if self.file.sections else None
        job = ranking.Ranking(
            installation.site,
            musters.walkers(1),
            musters.hazards,
            musters.clock(),
            musters.behaviour(1),
            self.file.muster.step_s,
            (lethalities(model), model.timing_of_the_rest) if model else None,
        )
        with self.workers(work, job, "ranking") as workers:
            done = workers.run(batches(len(names), _PASSAGES_PER_BATCH), self._progress("Ranking passages"))
        work.results.tables["criticality"] = ranking.criticality(names, done)

    @cached_property
    def accidents(self) -> AccidentSteps:
        return AccidentSteps(
            self.installation,
            self._roster,
            self.process,
            self._manning,
            self.inputs.failures,
            self._progress,
        )

    def design_accident(self, written: DesignAccident, seed: int, person_class: PersonClass) -> Results:
        """Its people, and their own random numbers, are those of the first muster."""
        musters = self.musters(None, seed, person_class.type)
        return self.accidents.chosen(written, musters.walkers(1), musters.behaviour(1), seed)

    def accident(self, number: int, seed: int, person_class: PersonClass) -> Results:
        results = self.accidents.sampled(number, seed, person_class.type)
        notes = list(person_class.warnings)
        before = self._sampled_with.get(seed, person_class)
        # A class that keeps a count changes its digest, and one that is defined again changes its type.
        if before.type is not person_class.type and before.digest != person_class.digest:
            notes.append(
                f"The last accidents of this seed were simulated with {before.name}. This one has other "
                "decisions, so it may end otherwise. Give the same person_class."
            )
        for text in notes:
            warn(text)
        results.summary["warnings"] += notes
        results.summary |= person_class.record
        results._attachments[SCENE] = self.scene
        return results

    def simulate(self, work: Command, releases: int, target_error: float | None) -> None:
        work.options |= {"releases": releases, "target_error": target_error}
        recorder, watched = self.accidents.recorder(work.seed, work.person_class.type)
        with self.workers(work, recorder, "accidents") as workers:
            sample = sample_accidents(workers, releases, target_error, self._progress("Accidents"))
        self.add_accidents(work, recorder, watched, sample)
        if target_error and (error := relative_error(sample)) > target_error:
            work.results.summary["warnings"].append(
                f"After {releases:,} releases the error is {error:.1%}, still above the target."
            )

    def add_accidents(
        self, work: Command, recorder: Recorder, watched: list[tuple[str, str]], sample: Sample
    ) -> None:
        self._sampled_with[work.seed] = work.person_class
        work.results.summary["warnings"] += self.accidents.warnings
        self.accidents.add_ventilation(work.results)
        add_accidents(work.results, self.installation, self.process, recorder, watched, sample)

    def replay_worst(self, work: Command) -> None:
        """Play in full the sampled accidents that carry most risk, so that they can be shown."""
        numbers = work.results.worst_accidents["accident"].head(_WORST_REPLAYED).tolist()
        if not numbers:
            return
        advance = self._progress("Worst accidents")
        for done, number in enumerate(numbers, start=1):
            work.results.worst_replays[number] = self.accidents.sampled(
                number, work.seed, work.person_class.type
            )
            advance(done, len(numbers))

    def model_warnings(self, *, with_faults: bool = True) -> list[str]:
        faults = floor_warnings(self.installation) if with_faults else []
        far = as_warnings(beyond_model(self.file, self.installation.structure.triangles))
        return [*self.installation.warnings, *far, *faults, *doubts_about_floor(self.installation)]

    def finish(self, command: str, work: Command, inputs: Inputs | None = None) -> Results:
        """`inputs` are those to keep, if there are more than the study's own."""
        results = work.results
        notes: Sequence[str] = [
            *(inputs or self.inputs).warnings,
            *work.person_class.warnings,
            *results.summary["warnings"],
        ]
        if self.file.geometry and not work.given:
            # For `check`, these are among the faults.
            notes = [*self.model_warnings(with_faults=command != "check"), *notes]
            results._attachments |= {
                SCENE: self.scene,
                "navmesh.obj": self.installation.floor.navmesh.to_obj().encode(),
            }
        results._attachments |= (inputs or self.inputs).record(
            {"command": command, "seed": work.seed, **work.options, **work.person_class.record}, work.given
        )
        for scenario in results.scenarios.values():
            scenario._attachments = results._attachments
        for accident in (*results.design_accidents.values(), *results.worst_replays.values()):
            accident._attachments |= results._attachments
        for part in (
            results,
            *results.scenarios.values(),
            *results.design_accidents.values(),
            *results.worst_replays.values(),
        ):
            part.summary |= work.person_class.record
        results.summary |= {
            "name": self.file.name,
            "command": command,
            "seed": work.seed,
            "warnings": list(dict.fromkeys(notes)),
        }
        for text in results.summary["warnings"]:
            warn(text)
        return checked(results)
