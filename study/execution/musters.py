"""The musters of one scenario, as a job for workers."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ...agents.abandonment.drill import drill
from ...agents.abandonment.procedure import Abandonment
from ...agents.hazards import Blockages
from ...agents.model import Clock, MusterModel
from ...agents.records.manning import Manning
from ...agents.records.outcomes import area_times, moves_of, muster_time_s, persons_in
from ...agents.walker import State, Walker
from ...core.arrays import Batch, Records
from ...core.seeds import Purpose, generator
from ..site.boats import procedure_of
from ..site.installation import Installation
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

    installation: Installation
    roster: Roster
    manning: Mapping[str, float]
    hazards: Blockages
    seed: int

    def walkers(self, run: int) -> list[Walker]:
        return self.roster.walkers(self.manning, self.hazards, generator(self.seed, Purpose.MUSTER, run))

    def simulate(
        self,
        walkers: Sequence[Walker],
        hazards: Blockages,
        frame_s: float = 0.0,
        on_progress: Callable[[int, int], None] | None = None,
    ) -> MusterModel:
        model = MusterModel(
            self.installation.site,
            walkers,
            hazards,
            Clock(frame_s=frame_s, limit_s=self.installation.study.muster.time_limit_s),
        )
        model.run(on_progress)
        return model

    def abandon(self, model: MusterModel) -> Abandonment:
        return drill(model, procedure_of(self.installation.study))

    def matrix(self, moves: Records) -> Manning:
        study = self.installation.study
        return Manning.in_even_steps(moves, self.installation.site.places, study.muster.step_s)

    def __call__(self, runs: range) -> Batch:
        models = (self.simulate(self.walkers(run), self.hazards) for run in runs)
        rows, moves, areas = [], [], []
        for run, model in zip(runs, models, strict=True):
            moves.append(moves_of(model))
            areas.append(area_times(model))
            done = self.abandon(model)
            rows.append(
                (
                    run,
                    muster_time_s(model),
                    persons_in(model, State.TRAPPED),
                    persons_in(model, State.STUCK),
                    len(moves[-1]),
                    done.headcount_s if done.all_counted else np.nan,
                    done.all_away_s,
                )
            )
        return {"runs": np.array(rows, RUN), "moves": np.concatenate(moves), "areas": np.concatenate(areas)}
