"""The musters of one scenario, as a job for workers."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

import mesa
import numpy as np

from ...agents.abandonment.drill import drill
from ...agents.abandonment.procedure import Abandonment
from ...agents.behaviour import Behaviour
from ...agents.hazards import Blockages
from ...agents.model import MusterModel, simulate_muster
from ...agents.muster import Clock, Muster
from ...agents.person import Person
from ...agents.records.manning import Manning
from ...agents.records.outcomes import area_times, moves_of, muster_time_s, persons_in
from ...agents.site import Site
from ...agents.walker import State, Walker
from ...core.arrays import Batch, Records
from ...core.seeds import Purpose, generator
from ..input.schema.study_file import StudyFile
from ..site.boats import procedure_of
from ..site.roster import Roster

RUN = np.dtype(
    [
        ("run", "i8"),
        ("muster_time_s", "f8"),
        ("persons_trapped", "f8"),
        ("persons_stuck", "f8"),
        ("moves", "i8"),
        ("headcount_s", "f8"),
        ("all_away_s", "f8"),
    ]
)


@dataclass(frozen=True)
class Musters:
    """The musters of one scenario. Run n draws from its own stream."""

    study: StudyFile
    site: Site
    roster: Roster
    manning: Mapping[str, float]
    hazards: Blockages
    seed: int
    person_class: type[Person] = Person

    def walkers(self, run: int) -> list[Walker]:
        return self.roster.walkers(self.manning, self.hazards, generator(self.seed, Purpose.MUSTER, run))

    def behaviour(self, run: int) -> Behaviour:
        return Behaviour.drawn(self.person_class, generator(self.seed, Purpose.DECISIONS_IN_MUSTER, run))

    def clock(self, frame_s: float = 0.0) -> Clock:
        return Clock(frame_s=frame_s, limit_s=self.study.muster.time_limit_s)

    def simulate(
        self, run: int, frame_s: float = 0.0, on_progress: Callable[[int, int], None] | None = None
    ) -> Muster:
        return simulate_muster(
            self.site, self.walkers(run), self.hazards, self.clock(frame_s), self.behaviour(run), on_progress
        )

    def model(self, run: int, step_s: float | None) -> MusterModel:
        """The same muster, for a user to step."""
        site = self.site.for_one_muster()
        muster = Muster(site, self.walkers(run), self.hazards, self.clock())
        model = MusterModel(muster, self.behaviour(run), step_s)
        model.datacollector = mesa.DataCollector({"now_s": "now_s", "persons_mustered": "persons_mustered"})
        return model

    def abandon(self, muster: Muster) -> Abandonment:
        return drill(muster, procedure_of(self.study))

    def matrix(self, moves: Records) -> Manning:
        return Manning.in_even_steps(moves, self.site.places, self.study.muster.step_s)

    def __call__(self, runs: range) -> Batch:
        rows = np.zeros(len(runs), RUN)
        moves, areas = [], []
        for row, run in zip(rows, runs, strict=True):
            muster = self.simulate(run)
            moves.append(moves_of(muster))
            areas.append(area_times(muster))
            abandonment = self.abandon(muster)
            row["run"] = run
            row["muster_time_s"] = muster_time_s(muster)
            row["persons_trapped"] = persons_in(muster, State.TRAPPED)
            row["persons_stuck"] = persons_in(muster, State.STUCK)
            row["moves"] = len(moves[-1])
            row["headcount_s"] = abandonment.headcount_s if abandonment.all_counted else np.nan
            row["all_away_s"] = abandonment.all_away_s
        return {"runs": rows, "moves": np.concatenate(moves), "areas": np.concatenate(areas)}
