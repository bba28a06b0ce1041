"""The steps of the commands that play accidents. All that is slow to make is made once, here."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..agents.behaviour import Behaviour
from ..agents.person import Person
from ..agents.walker import Walker
from ..core.errors import InputError, refuse
from ..core.progress import Progress
from ..core.text import point_text
from ..engine.accidents.accident import Accident
from ..engine.accidents.rescue.safety_functions import SafetyFunctions
from ..engine.accidents.sampling.cases import sampled_case
from ..engine.accidents.sampling.records import Recorder
from ..engine.accidents.sampling.sampler import Sampler
from ..engine.accidents.simulation import Simulator
from ..engine.accidents.sources.source import blowing_towards
from ..engine.dispersion.on_mesh import MeshDispersion
from ..geometry.air.cells import OUTSIDE
from .convert.design_cases import design_case
from .convert.process_model import Process
from .convert.rescue import build_rescue
from .convert.simulator import build_simulator
from .input.schema.accident_keys import DesignAccident
from .input.schema.study_file import StudyFile
from .site.installation import Installation
from .site.roster import Roster
from .storage.results import Results
from .storage.scene import blockage_outlines
from .tables.accidents.probes import probe_table
from .tables.accidents.replay import replay
from .tables.accidents.sampled import explosion_notes, watched_sectors
from .tables.accidents.ventilation import Wind, mean_winds, ventilation_table

# A sector of the wind rose is tried in this many directions, to find the wind fields that it needs.
_BEARINGS_IN_A_SECTOR = 9


class AccidentSteps:
    """The simulator of one study, and what the commands do with it."""

    def __init__(
        self,
        installation: Installation,
        roster: Roster,
        process: Process,
        manning: Mapping[str, float],
        failures: Mapping[str, float],
        progress: Progress,
    ) -> None:
        self._installation, self._study, self._progress = installation, installation.study, progress
        built = build_simulator(installation, roster, process, manning, failures, progress)
        self.simulator, self.warnings = built.simulator, built.warnings
        self._plan, self._patched, self._surfacing = built.plan, built.patched, built.surfacing
        self._topsides = built.simulator.plant.topsides
        dispersion = self._topsides.dispersion
        self._mesh = dispersion if isinstance(dispersion, MeshDispersion) else None
        listed = [detector for detector in self._study.detectors if detector.kind == "gas"]
        self.warnings += self._out_of_the_air(
            [(detector.location, detector.at) for detector in listed], "never detects anything"
        )
        self.warnings += self._check_stations(self._study, self.simulator)

    def with_stations(self, study: StudyFile) -> tuple[Simulator, list[str]]:
        """The simulator of a study that differs from this one only at its stations, and its warnings."""
        warnings: list[str] = []
        rescue = build_rescue(study, self._patched, self.simulator.plant, self._surfacing, warnings)
        simulator = replace(self.simulator, rescue=rescue)
        return simulator, [*warnings, *self._check_stations(study, simulator)]

    def _check_stations(self, study: StudyFile, simulator: Simulator) -> list[str]:
        intakes = [
            (f"{station.location}, intakes", at)
            for station in study.muster_stations
            for at in station.intakes
        ]
        # Such an intake would draw clean air in every accident.
        refuse(
            [f"{text} Move it into the open air." for text in self._out_of_the_air(intakes, "draws no air")]
        )
        return list(self._sealed_walls(study, simulator))

    def sampler(self, seed: int) -> Sampler:
        if not any(holes.per_year > 0 for source in self.simulator.plant.sources for holes in source.holes):
            raise InputError(
                f"{self._study.location}: every leak frequency is 0, so there is nothing to simulate."
            )
        return Sampler.of(self.simulator, self._plan, seed)

    def recorder(
        self, seed: int, person_class: type[Person] = Person
    ) -> tuple[Recorder, list[tuple[str, str]]]:
        """The job for workers, with its wind fields solved; and what its impairment counts are of."""
        sampler, watched = self.sampler(seed), watched_sectors(self._installation, self.simulator)
        if self._mesh:
            air, across = self._mesh.air, np.linspace(-0.5, 0.5, _BEARINGS_IN_A_SECTOR)
            directions = [
                direction
                for sector in self._plan.wind_rose
                for from_deg in sector.from_deg + sector.width_deg * across
                for direction, _ in air.blend(blowing_towards(from_deg))
            ]
            air.solve_winds(directions, self._progress("Wind fields"))
        places = self._installation.shapes.places
        functions = SafetyFunctions(self.simulator, places)
        recorder = Recorder(self.simulator, sampler, places, list(watched.values()), functions, person_class)
        return recorder, list(watched)

    def add_ventilation(self, results: Results, winds: Sequence[Wind] | None = None) -> None:
        if self._mesh:
            results.tables["ventilation"] = ventilation_table(
                self._installation,
                self._topsides.breathed,
                self._mesh,
                winds or mean_winds(self._plan.wind_rose),
            )

    def _told(self, accident: Accident, name: int | str) -> Results:
        results = replay(
            self.simulator, self._installation.shapes.places, accident, self._study.muster.step_s
        )
        blockages = blockage_outlines(self._installation, self._study.blockages)
        results.summary |= {"accident": name, "blockages": blockages}
        return results

    def sampled(self, number: int, seed: int, person_class: type[Person]) -> Results:
        case = sampled_case(self.simulator, self.sampler(seed), number, person_class).case
        return self._told(self.simulator.play(case, in_full=True), number)

    def chosen(
        self, written: DesignAccident, walkers: Sequence[Walker], behaviour: Behaviour, seed: int
    ) -> Results:
        self._progress(f"Design accident {written.tag}")
        study, walkers = self._study, [Roster.moved_to(self._patched, walker) for walker in walkers]
        warnings = list(self.warnings)
        case = design_case(written, study, self.simulator, self._surfacing, walkers, seed, warnings)
        accident = self.simulator.play(case.with_behaviour(behaviour), in_full=True)
        results = self._told(accident, written.tag)
        positions = np.array([probe.at for probe in study.probes], np.float64).reshape(-1, 3)
        tags = [probe.tag for probe in study.probes]
        results.tables["probes"] = probe_table(accident.fields, tags, self._surfacing.off_steel(positions))
        drift_m_s = math.hypot(*accident.case.release.drift_m_s)
        self.add_ventilation(results, [Wind(written.wind_from_deg, drift_m_s, share=1.0)])
        results.summary["warnings"] += [*warnings, *self._doubts(accident, results)]
        results.summary["name"] = written.name or written.tag
        return results

    def _doubts(self, accident: Accident, results: Results) -> Iterator[str]:
        study, case, fields = self._study, accident.case, accident.fields
        yield from self._out_of_the_air(
            [(probe.location, probe.at) for probe in study.probes], "reads no drifting gas or smoke"
        )
        is_assumed = any(blast.congestion_assumed for blast in fields.blasts)
        assumed_in = [case.release.source.area.tag] if is_assumed else []
        yield from explosion_notes(study.accidents, assumed_in, fields.burnt_cloud_m3)
        if fields.heat.burns_at_the_end:
            yield (
                f"The fire still burns when the accident ends at {case.end_s:g} s. "
                "Raise duration_s to follow it."
            )
        if accident.burning and accident.burning.effects_too_late:
            yield (
                f"A blast, fire or failure would come after the accident ends at {case.end_s:g} s, and is "
                "not counted. Raise duration_s to follow it."
            )
        flow = accident.discharge
        last_kg = np.diff(np.interp([case.end_s - 1, case.end_s], flow.times_s, flow.released_kg[0]))[0]
        if accident.burning is None and last_kg > 0.01 * case.release.rate_kg_s:
            yield (
                f"The leak still runs when the accident ends at {case.end_s:g} s, and harm after that is not "
                "counted. Raise duration_s to follow it."
            )
        people = results.people
        outside = people["cause"].eq("") & ~(people["muster_s"] <= case.end_s)
        if outside.any():
            yield (
                f"The accident ends at {case.end_s:g} s, before everyone is at a station "
                f"({people['weight'][outside].sum():g} still outside). Harm after that is not counted."
            )

    def _sealed_walls(self, study: StudyFile, simulator: Simulator) -> Iterator[str]:
        for station, site in zip(study.muster_stations, simulator.rescue.sites, strict=True):
            if self._mesh and site.refuge:
                cells = site.points.cells
                if np.mean((cells == OUTSIDE) | self._mesh.air.cells["sealed"][cells]) > 0.75:
                    yield (
                        f"{station.location}: nearly all its walls face other closed rooms, so little gas, "
                        "smoke "
                        "or heat reaches it. Give the outer walls of the building as envelope."
                    )

    def _out_of_the_air(self, things: Sequence[tuple[str, Any]], consequence: str) -> list[str]:
        """Of things that hang outside the air grid, or inside steel."""
        if not (self._mesh and things):
            return []
        air, breathed = self._mesh.air, self._topsides.breathed
        cells = air.cells_at(self._surfacing.off_steel(np.array([at for _, at in things], np.float64)))
        found = []
        for (location, at), cell in zip(things, cells.tolist(), strict=True):
            if cell == OUTSIDE:
                found.append(
                    f"{location}: {point_text(at)} is in steel or too far from any floor, so it "
                    f"{consequence}."
                )
            elif air.cells["sealed"][cell] and air.pockets[cell] not in air.pockets[breathed.cells]:
                found.append(
                    f"{location}: {point_text(at)} is sealed inside equipment or a room that nobody enters."
                )
        return found
