"""The Python interface: a loaded study, with one method for each command."""

import json
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any, get_args

from ..agents.behaviour import checked_class, doubts_about_class
from ..agents.model import MusterModel
from ..agents.person import Person
from ..core.cache import source_digest
from ..core.errors import InputError, refuse, suggest
from ..core.progress import Progress, silent
from ..core.warning import warn
from ..engine.uncertainty.sampling import Method
from .convert.simulator import missing_inputs
from .execution.first_run import compiling_accidents
from .execution.user_code import PersonClass
from .execution.workers import Execution
from .input.schema.accident_keys import DesignAccident
from .inputs import INPUTS
from .limits import MAX_RELEASES, MAX_RUNS, MAX_SAMPLES, check_range
from .measures.playing import play_measures
from .measures.variants import read_variants
from .steps import Command, Steps
from .storage.results import Results, attachment, checked, read_results
from .tables.routes.reachability import check_layout
from .tables.static.samples import case_inputs

_DEFAULT_RELEASES = 10_000


def load_study(path: str | PathLike[str], *, progress: Progress = silent) -> "Study":
    """Read and check a study file and its tables.

    The 3D model is read later, when it is first needed.

    Parameters
    ----------
    path : str or path-like
        The study file (TOML).
    progress : callable, optional
        Called as `progress(title)` when a long job starts. It must return a function, which is then called
        with `(done, total)`. By default no progress is shown.

    Returns
    -------
    Study
        The study, with one method for each command.

    Raises
    ------
    InputError
        If the input is not valid. The message lists the errors and where they are.
    """
    return Study(Path(path), progress)


class Study:
    """A loaded study. Use `load_study` to make one.

    Each method but `muster_model` returns `Results`. Each raises `InputError` for bad input. Except for
    `accident`, the summary always has `name`, `command`, `seed` and `warnings`. docs/reference/outputs.md
    describes the tables.

    Parameters
    ----------
    path : Path
        The study file (TOML).
    progress : callable
        Reports the progress of long jobs. See `load_study`.
    """

    def __init__(self, path: Path, progress: Progress) -> None:
        self._steps = Steps(path, progress)
        self._file, self._progress = self._steps.file, progress

    def check(self, *, manning: str | PathLike[str] | None = None) -> Results:
        """Check the input, the navmesh, and that everyone can reach a station.

        Parameters
        ----------
        manning : str or path-like, optional
            A file with a manning matrix or a route matrix, which is checked too.

        Returns
        -------
        Results
            Tables: `input_tables`, if any was read. With geometry, `reachability`, `floor` and
            `disconnected`.

            Summary: `faults`, which is empty if no fault was found. With geometry, also `partly_cut_off`,
            `connected_floor_m2` and `persons_on_board`.
        """
        variants, inputs = read_variants(self._steps.inputs)
        results = Results({"faults": [], "warnings": []}, {})
        if self._file.geometry:
            results = check_layout(
                self._steps.installation, self._steps.musters(None, self._file.seed).walkers(1)
            )
        if self._file.sections:
            results.summary["warnings"] += self._steps.process.doubts()
            case_inputs(self._file, [*self._steps.process.spreads(), *self._steps.uncertain_manning])
        results.summary["warnings"] += [
            f"Measure {variant.measure.tag}: {text}" for variant in variants for text in variant.warnings
        ]
        tables = self._steps.input_tables()
        if manning is not None:
            given = self._steps.given(str(manning), None, None, with_risk=False).results
            tables = given.input_tables
            results.summary["warnings"] += given.summary["warnings"]
        if len(tables):
            results.tables["input_tables"] = tables
        return self._steps.finish("check", Command(results, self._file.seed, Execution()), inputs)

    def muster(
        self,
        *,
        runs: int = 1,
        seed: int | None = None,
        execution: Execution | None = None,
        person_class: type[Person] = Person,
    ) -> Results:
        """Simulate the muster of the study and of each scenario.

        Parameters
        ----------
        runs : int, default 1
            Number of musters to simulate. With more than one, `manning` is the mean of all runs and `people`
            is from the first run.
        seed : int, optional
            Seed of the random numbers. The default is the study's `seed`.
        execution : Execution, optional
            Where long jobs run and where they save their progress. The default is `Execution()`.
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.

        Returns
        -------
        Results
            Tables: `people`, `manning`, `route_matrix`, `area_times` and `trajectories`. With several runs,
            also `runs` and `manning_runs`. With scenarios, also `scenario_summary`; the results of each
            scenario are in `Results.scenarios`.

            Summary: `muster_time_s`, `persons_on_board`, `persons_mustered`, `persons_to_sea`,
            `persons_trapped` and `persons_stuck`. With several runs, also `muster_time_percentiles_s`.
        """
        return self._steps.finish(
            "muster", self._steps.muster(runs, seed, execution, PersonClass(person_class), with_risk=False)
        )

    def muster_model(
        self,
        *,
        person_class: type[Person] = Person,
        seed: int | None = None,
        run: int = 1,
        step_s: float | None = None,
    ) -> MusterModel:
        """Set up the study's muster as a Mesa model, to step it yourself or to give to `mesa.batch_run`.

        Parameters
        ----------
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.
        seed : int, optional
            Seed of the random numbers. The default is the study's `seed`.
        run : int, default 1
            Which of the runs of `muster` it is. Each has other random numbers.
        step_s : float, optional
            The time that each `step()` takes, a whole multiple of 0.1 s. By default a step goes on to the
            next moment at which something happens.

        Returns
        -------
        MusterModel
            The model at the time of the leak.
        """
        checked = checked_class(person_class)
        for text in doubts_about_class(checked):
            warn(text)
        musters = self._steps.musters(None, self._steps.seed(seed), checked)
        return musters.model(check_range("run", run, 1, MAX_RUNS), step_s)

    def risk(
        self, *, manning: str | PathLike[str] | None = None, samples: int = 0, method: str | None = None,
        runs: int | None = None, seed: int | None = None, execution: Execution | None = None,
        person_class: type[Person] = Person,
    ) -> Results:  # fmt: skip
        """Calculate the static risk, from a simulated muster or a given manning matrix.

        Parameters
        ----------
        manning : str or path-like, optional
            A file with a manning matrix or a route matrix. If it is given, no muster is simulated.
        samples : int, default 0
            Number of Monte Carlo samples of the uncertain inputs. With 0, only nominal values are used.
        method : {"plain", "latin-hypercube", "sobol"}, optional
            Sampling method. The default is the study's `uncertainty.method`.
        runs : int, optional
            Number of musters to simulate. The default is the study's `uncertainty.muster_runs` if there are
            samples, and otherwise 1. With `manning`, it cannot be more than 1.
        seed : int, optional
            Seed of the random numbers. The default is the study's `seed`.
        execution : Execution, optional
            Where long jobs run and where they save their progress. The default is `Execution()`.
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.

        Returns
        -------
        Results
            Tables: those of `muster` (only `manning` if a matrix is given), `risk`, `risk_by_area`,
            `risk_by_section`, `risk_by_hole`, `risk_by_event`, `risk_by_period` and `criteria`. Where they
            apply, also `risk_by_role`, `risk_by_shift`, `maintenance` and `maintenance_factors`. With
            samples, also `samples`, `uncertainty` and `convergence`, and where they apply `sensitivity` and
            `case_samples`.

            Summary: `pll_per_year`, `far`, `leaks_per_year`, `muster_time_s` and `persons_on_board`. With
            samples, `pll_per_year` is the sample mean, and `pll_ci95`, `deterministic_pll_per_year` and
            `sampled` are added.
        """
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
                PersonClass(person_class),
                with_risk=True,
            )
        elif runs not in (None, 1):
            raise InputError("--runs simulates musters, and --manning gives one. Keep one of them.")
        elif person_class is not Person:
            raise InputError(
                "person_class decides in a simulated muster, and manning gives one. Keep one of them."
            )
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

    def routes(
        self,
        *,
        seed: int | None = None,
        execution: Execution | None = None,
        person_class: type[Person] = Person,
    ) -> Results:
        """Find escape routes and dead ends, and rank the passages by the effect of losing each one.

        Parameters
        ----------
        seed : int, optional
            Seed of the random numbers. The default is the study's `seed`.
        execution : Execution, optional
            Where long jobs run and where they save their progress. The default is `Execution()`.
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.

        Returns
        -------
        Results
            Tables: `routes`, `route_points`, `dead_ends`, `breaches` and `criticality`.

            Summary: `areas_with_one_way_out`.

            The results of `muster` are included. So are those of `risk`, if the study has sections.
        """
        work = self._steps.muster(1, seed, execution, PersonClass(person_class), with_risk=True)
        self._steps.route(work)
        return self._steps.finish("routes", work)

    def simulate(
        self,
        *,
        releases: int | None = None,
        target_error: float | None = None,
        seed: int | None = None,
        execution: Execution | None = None,
        person_class: type[Person] = Person,
    ) -> Results:
        """Simulate sampled accidents, and estimate the potential loss of life (PLL) from them.

        Parameters
        ----------
        releases : int, optional
            Number of accidents. The default is the study's `accidents.releases`, or 10,000 if that is 0. With
            `target_error`, it is the upper limit, and the default is 2,000,000.
        target_error : float, optional
            Stop when the 95% interval of the PLL is within this share of the PLL, such as 0.05.
        seed : int, optional
            Seed of the random numbers. The default is the study's `seed`.
        execution : Execution, optional
            Where long jobs run and where they save their progress. The default is `Execution()`.
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.

        Returns
        -------
        Results
            Tables: those of `risk`, and `accidents`, `worst_accidents`, `fn`, `irpa`, `deaths_by_origin`,
            `deaths_by_place`, `deaths_by_cause`, `static_and_simulated`, `risk_map`, `impairment`,
            `overpressure`, `escape_times` and `death_curve`.

            Summary: the simulated `pll_per_year`, `pll_ci95` and `far`, with details in `simulated`. The
            static PLL is in `static_pll_per_year`.
        """
        refuse(list(missing_inputs(self._file)))
        if target_error is not None and not 0 < target_error < 1:
            raise InputError(
                f"the target error is {target_error:g}. It must be between 0 and 1, such as 0.05."
            )
        releases = self._releases(releases, target_error)
        work = self._steps.muster(1, seed, execution, PersonClass(person_class), with_risk=True)
        self._steps.simulate(work, releases, target_error)
        _lead_with_simulated(work.results.summary)
        return self._steps.finish("simulate", work)

    def measures(
        self,
        *,
        releases: int | None = None,
        seed: int | None = None,
        execution: Execution | None = None,
        person_class: type[Person] = Person,
    ) -> Results:
        """Simulate the same accidents with and without each of the study's measures, and rank the measures.

        Parameters
        ----------
        releases : int, optional
            Number of accidents in each study. The default is the study's `accidents.releases`, or 10,000 if
            that is 0. A measure's own number is not used.
        seed : int, optional
            Seed of the random numbers. The default is the study's `seed`. A measure's own seed is not used.
        execution : Execution, optional
            Where long jobs run and where they save their progress. The default is `Execution()`.
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.

        Returns
        -------
        Results
            Tables: those of `simulate` for the study itself, `measures` and `measure_functions`.

            Summary: that of `simulate`, and in `cost_benefit` the figures with which costs are judged.
        """
        if not self._file.measures:
            hint = " They are not inherited through extends." if self._file.extends else ""
            raise InputError(
                f"{self._file.location}: there are no measures. "
                f"Add [[measures]] with tag, study and cost.{hint}"
            )
        refuse(list(missing_inputs(self._file)))
        releases = self._releases(releases)
        variants, inputs = read_variants(self._steps.inputs)
        work = self._steps.muster(1, seed, execution, PersonClass(person_class), with_risk=True)
        play_measures(self._steps, work, variants, releases, self._progress)
        _lead_with_simulated(work.results.summary)
        return self._steps.finish("measures", work, inputs)

    def run(
        self,
        *,
        seed: int | None = None,
        execution: Execution | None = None,
        person_class: type[Person] = Person,
    ) -> Results:
        """Run every analysis that the study describes.

        Parameters
        ----------
        seed : int, optional
            Seed of the random numbers. The default is the study's `seed`.
        execution : Execution, optional
            Where long jobs run and where they save their progress. The default is `Execution()`.
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.

        Returns
        -------
        Results
            Tables: those of `muster` and `routes`. Also those of `risk` if the study has sections, with
            samples if `uncertainty.samples` is above 0. Also those of `simulate` if `accidents.releases` is
            above 0, and then those of `measures` if the study has any. `design_accidents` holds the results
            of each design accident, and `worst_replays` those of the three sampled accidents that carry most
            risk.

            Summary: the keys of `muster` and `routes`. `pll_per_year` is the static PLL. The sampled and
            simulated figures are in `sampled` and `simulated`.
        """
        file = self._file
        refuse(
            list(missing_inputs(file))
            if file.accidents.releases
            else self._missing_for(file.design_accidents)
        )
        variants, inputs = read_variants(self._steps.inputs)
        with compiling_accidents(self._steps, execution, self._progress):
            work = self._steps.muster(
                file.uncertainty.muster_runs, seed, execution, PersonClass(person_class), with_risk=True
            )
            self._steps.route(work)
            if file.sections and file.uncertainty.samples:
                self._steps.sample(work, file.uncertainty.samples, file.uncertainty.method)
        if file.accidents.releases and variants:
            play_measures(self._steps, work, variants, file.accidents.releases, self._progress)
        elif file.accidents.releases:
            self._steps.simulate(work, file.accidents.releases, None)
        elif variants:
            work.results.summary["warnings"].append(
                "The measures are left out, since accidents.releases is 0. Run `musterline measures`."
            )
        if file.accidents.releases:
            self._steps.replay_worst(work)
        for written in file.design_accidents:
            played = work.results.design_accidents[written.tag] = self._steps.design_accident(
                written, work.seed, work.person_class
            )
            known = work.results.summary["warnings"]
            known += [
                f"Design accident {written.tag}: {text}"
                for text in played.summary["warnings"]
                if text not in known
            ]
        return self._steps.finish("run", work, inputs)

    def accident(
        self, number: int, *, seed: int | None = None, person_class: type[Person] = Person
    ) -> Results:
        """Simulate one accident of `simulate` again, with its events and trajectories.

        Parameters
        ----------
        number : int
            Number of the accident in the `accidents` table. The first is 1.
        seed : int, optional
            The seed that was used for `simulate`. The default is the study's `seed`.
        person_class : type, default Person
            The class that was used for `simulate`.

        Returns
        -------
        Results
            Tables: `events`, `people`, `manning`, `cloud` and `trajectories`.

            Summary: `accident`, `section`, `fatalities` and `ignition_s` (None if the leak does not ignite).
        """
        refuse(list(missing_inputs(self._file)))
        number = check_range("the accident's number", number, 1, MAX_RELEASES)
        return checked(self._steps.accident(number, self._steps.seed(seed), PersonClass(person_class)))

    def design_accident(
        self, tag: str, *, seed: int | None = None, person_class: type[Person] = Person
    ) -> Results:
        """Play one of the study's design accidents: a chosen leak, wind and time of ignition.

        Parameters
        ----------
        tag : str
            Its tag in `[[design_accidents]]`.
        seed : int, optional
            Seed of the random numbers, which decide where people start and how long they take to respond.
        person_class : type, default Person
            A subclass of `musterline.agents.Person`, which then makes everyone's decisions.

        Returns
        -------
        Results
            Tables: `events`, `people`, `manning`, `cloud`, `probes`, `ventilation` and `trajectories`.

            Summary: `fatalities`, `alarm_s`, `ignition_s`, `muster_time_s`, `largest_flammable_m3`,
            `peak_bar`,
            and in `gas_kg` where the gas has gone.
        """
        by_tag = {accident.tag.casefold(): accident for accident in self._file.design_accidents}
        if (written := by_tag.get(tag.strip().casefold())) is None:
            hint = (
                suggest(tag, [accident.tag for accident in by_tag.values()])
                if by_tag
                else "Add one as [[design_accidents]]."
            )
            raise InputError(f"{self._file.location}: there is no design accident '{tag}'. {hint}")
        refuse(self._missing_for([written]))
        seed = self._steps.seed(seed)
        deciding = PersonClass(person_class)
        results = self._steps.design_accident(written, seed, deciding)
        work = Command(results, seed, Execution(), {"tag": written.tag}, person_class=deciding)
        return self._steps.finish("accident", work)

    def _missing_for(self, accidents: Sequence[DesignAccident]) -> list[str]:
        """A rate that is held needs no inventory. Equipment that can fail does."""
        emptying = {accident.section for accident in accidents if accident.hole_mm}
        emptying |= {str(target.section) for target in self._file.targets}
        return list(missing_inputs(self._file, emptying)) if accidents else []

    def _releases(self, given: int | None, target_error: float | None = None) -> int:
        default = MAX_RELEASES if target_error else self._file.accidents.releases or _DEFAULT_RELEASES
        return check_range("releases", default if given is None else given, 1, MAX_RELEASES)

    def _method(self, samples: int, method: str | None) -> Method:
        check_range("samples", samples, 0, MAX_SAMPLES)
        known: dict[str, Method] = {name: name for name in get_args(Method)}
        if method is not None and method not in known:
            raise InputError(f"'{method}' is no sampling method. {suggest(method, known)}")
        return known[method] if method else self._file.uncertainty.method


def _headline(part: dict[str, Any]) -> dict[str, Any]:
    return {key: part[key] for key in ("pll_per_year", "pll_ci95", "far") if key in part}


def _lead_with_simulated(summary: dict[str, Any]) -> None:
    summary |= {"static_pll_per_year": summary["pll_per_year"], **_headline(summary["simulated"])}


def replay_accident(folder: str | PathLike[str], number: int) -> Results:
    """Simulate one accident again, from the copy of the inputs in a result folder of `simulate`."""
    results = read_results(folder)
    if "accidents" not in results.tables:
        raise InputError(f"{folder}: these results have no accidents. Run `musterline simulate` first.")
    check_range(f"{folder}: the accident's number", number, 1, len(results.accidents))
    study = load_study(Path(folder, json.loads(attachment(results, INPUTS) or "")["study_file"]))
    played, recorded = (
        study.accident(number, seed=results.summary["seed"]),
        results.accidents.iloc[number - 1],
    )
    if name := results.summary.get("person_class"):
        warn(
            f"In these results people decide as the Python class {name} says. This replay is without it, so "
            f"it may end otherwise. In Python, call study.accident({number}, seed={results.summary['seed']}, "
            "person_class=...) with that class."
        )
    elif json.loads(attachment(results, INPUTS) or "").get("code") != source_digest():
        warn(
            "Another version of Musterline wrote this folder. "
            "This replay is computed again with this version's "
            "corrected models, so it may not be the accident that accidents.csv lists under that number."
        )
    elif (played.summary["section"], played.summary["fatalities"]) != (
        recorded["section"],
        recorded["fatalities"],
    ):
        warn("This replay differs from accidents.csv, because the inputs in the folder have been changed.")
    return played
