"""The steps of the commands that play accidents. All that is slow to make is made once, here."""

import copy
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from ..agents.walker import Walker
from ..core.errors import InputError, refuse
from ..core.progress import Progress
from ..core.text import point_text
from ..engine.accidents.accident import Accident
from ..engine.accidents.rescue.safety_functions import SafetyFunctions
from ..engine.accidents.sampling.cases import sampled_case
from ..engine.accidents.sampling.records import Recorder
from ..engine.accidents.sampling.sampler import Sampler, blowing_towards
from ..engine.accidents.simulation import Simulator
from ..engine.dispersion.on_mesh import MeshDispersion
from ..geometry.air.cells import OUTSIDE
from .convert.design_cases import design_case
from .convert.process_model import Process
from .convert.rescue import build_rescue
from .convert.simulator import build_simulator
from .input.schema.accident_keys import DesignAccident
from .input.schema.study_file import StudyFile
from .site.boats import boat_of, seats_of
from .site.installation import Installation
from .site.roster import Roster
from .storage.results import Results
from .storage.scene import blockage_outlines
from .tables.accidents.probes import probe_table
from .tables.accidents.replay import replay
from .tables.accidents.sampled import explosion_notes, watched_sectors
from .tables.accidents.ventilation import Wind, mean_winds, ventilation_table


class AccidentSteps:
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
        self.simulator, self._patched, self._surfacing, self.warnings = build_simulator(
            installation, roster, process, manning, failures, progress
        )
        dispersion = self.simulator.plant.dispersion
        self._mesh = dispersion if isinstance(dispersion, MeshDispersion) else None
        listed = [one for one in self._study.detectors if one.kind == "gas"]
        self.warnings += self._out_of_the_air(
            [(one.location, one.at) for one in listed], "never detects anything"
        )
        self.warnings += self._check_stations(self._study, self.simulator)

    def with_stations(self, study: StudyFile) -> tuple[Simulator, list[str]]:
        """The simulator of a study that differs from this one only at its stations, and its warnings."""
        patched, warnings = copy.copy(self._patched), list[str]()
        patched.study = study
        rescue = build_rescue(patched, self.simulator.plant, self._surfacing, warnings)
        stations = [
            replace(built, boat=boat_of(written, study), seats=seats_of(written))
            for built, written in zip(rescue.stations, study.muster_stations, strict=True)
        ]
        simulator = replace(self.simulator, rescue=replace(rescue, stations=stations))
        return simulator, [*warnings, *self._check_stations(study, simulator)]

    def _check_stations(self, study: StudyFile, simulator: Simulator) -> list[str]:
        intakes = [(f"{one.location}, intakes", at) for one in study.muster_stations for at in one.intakes]
        # Such an intake would draw clean air in every accident.
        refuse(
            [f"{text} Move it into the open air." for text in self._out_of_the_air(intakes, "draws no air")]
        )
        return list(self._sealed_walls(study, simulator))

    def sampler(self, seed: int) -> Sampler:
        plant = self.simulator.plant
        if not any(leak.per_year > 0 for source in plant.sources for leak in source.section.leaks):
            raise InputError(
                f"{self._study.location}: every leak frequency is 0, so there is nothing to simulate."
            )
        has_refuge = any(one.refuge for one in self._study.muster_stations)
        return Sampler(plant, seed, *self.simulator.personnel.typical_positions(), has_refuge=has_refuge)

    def recorder(self, seed: int) -> tuple[Recorder, list[tuple[str, str]]]:
        """The job for workers, with its wind fields solved; and what its impairment counts are of."""
        sampler, watched = self.sampler(seed), watched_sectors(self._installation, self.simulator)
        if self._mesh:
            air, rose = self._mesh.air, self.simulator.plant.wind_rose
            bearings = [one for row in rose for one in row[0] + row[1] * np.linspace(-0.5, 0.5, 9)]
            directions = [direction for one in bearings for direction, _ in air.blend(blowing_towards(one))]
            air.solve_winds(directions, self._progress("Wind fields"))
        places = self._installation.places
        functions = SafetyFunctions(self.simulator, places)
        return Recorder(self.simulator, sampler, places, list(watched.values()), functions), list(watched)

    def add_ventilation(self, results: Results, winds: Sequence[Wind] | None = None) -> None:
        if self._mesh:
            plant = self.simulator.plant
            results.tables["ventilation"] = ventilation_table(
                self._installation, plant, self._mesh, winds or mean_winds(plant)
            )

    def _told(self, accident: Accident, name: int | str) -> Results:
        results = replay(self.simulator, self._installation.places, accident, self._study.muster.step_s)
        blockages = blockage_outlines(self._installation, self._study.blockages)
        results.summary |= {"accident": name, "blockages": blockages}
        return results

    def sampled(self, number: int, seed: int) -> Results:
        case = sampled_case(self.simulator, self.sampler(seed), number).case
        return self._told(self.simulator.play(case, in_full=True), number)

    def chosen(self, written: DesignAccident, walkers: Sequence[Walker], seed: int) -> Results:
        self._progress(f"Design accident {written.tag}")
        study, walkers = self._study, [Roster.moved_to(self._patched, walker) for walker in walkers]
        warnings = list(self.warnings)
        case = design_case(written, self.simulator, self._surfacing, walkers, seed, warnings)
        accident = self.simulator.play(case, in_full=True)
        results = self._told(accident, written.tag)
        positions = np.array([probe.at for probe in study.probes], np.float64).reshape(-1, 3)
        tags = [probe.tag for probe in study.probes]
        results.tables["probes"] = probe_table(
            self.simulator.plant, accident, tags, self._surfacing.off_steel(positions)
        )
        drift_m_s = math.hypot(*accident.case.release.drift_m_s)
        self.add_ventilation(results, [(written.wind_from_deg, drift_m_s, 1.0)])
        results.summary["warnings"] += [*warnings, *self._doubts(accident, results)]
        results.summary["name"] = written.name or written.tag
        return results

    def _doubts(self, accident: Accident, results: Results) -> Iterator[str]:
        study, case, explosion = self._study, accident.case, accident.explosion
        yield from self._out_of_the_air(
            [(one.location, one.at) for one in study.probes], "reads no drifting gas or smoke"
        )
        if explosion:
            assumed_in = [case.release.source.section.space.tag] * explosion.congestion_assumed
            yield from explosion_notes(study.accidents, assumed_in, explosion.cloud.flammable_m3)
        if accident.fire and accident.fire.burning[-1]:
            yield (
                f"The fire still burns when the accident ends at {case.end_s:g} s. "
                "Raise duration_s to follow it."
            )
        flow = accident.discharge
        last_kg = np.diff(np.interp([case.end_s - 1, case.end_s], flow.times_s, flow.released_kg[0]))[0]
        if accident.fire is None and last_kg > 0.01 * case.release.rate_kg_s:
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
        air, breathed = self._mesh.air, self.simulator.plant.breathed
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
