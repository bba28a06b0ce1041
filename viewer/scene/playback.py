"""Trajectories, looked up by time."""

import numpy as np

from ...core.arrays import Flags, Floats, Ints
from ...study.storage.results import Results
from ...study.tables.columns.catalogue import STUDY_TABLES
from ..palette import STATE_COLOURS

STATES = list(STATE_COLOURS)
_LEAD_IN_S = 5.0


class Playback:
    def __init__(self, results: Results) -> None:
        table = results.trajectories
        self.points: Floats = table[["x", "y", "z"]].to_numpy(np.float64)
        self.times_s: Floats = table["time_s"].to_numpy(np.float64)
        self.weights: Floats = results.people["weight"].to_numpy(np.float64)
        self.origins: list[str] = results.people["origin"].tolist()
        # When each leaves the installation. Only an accident records that.
        left_s = STUDY_TABLES["people"].selected(results.people, ["left_s"])["left_s"]
        self.left_s: Floats = left_s.to_numpy(np.float64, na_value=np.inf)
        self.person: Ints = table["person"].to_numpy(np.int64) - 1
        self.states: Ints = table["state"].map(STATES.index).to_numpy(np.int64)
        bounds = np.searchsorted(self.person, np.arange(len(self.weights) + 1))
        self._first, self._last = bounds[:-1], bounds[1:] - 1
        self.frame_s = float(np.diff(self.times_s).max(initial=0.0)) or 1.0
        self.end_s = max(float(self.times_s.max(initial=0.0)), self.frame_s)
        # The rows in which a person has moved since the previous row.
        self.steps: Ints = 1 + np.flatnonzero(
            np.diff(self.points, axis=0).any(axis=1) & (np.diff(self.person) == 0)
        )

    @property
    def start_s(self) -> float:
        """The time at which playback starts, just before the first activity."""
        return (
            max(0.0, float(self.times_s[self.steps].min(initial=self.end_s)) - _LEAD_IN_S)
            if len(self.steps)
            else 0.0
        )

    @property
    def last_person(self) -> int | None:
        """The number of the person who stops moving last."""
        return (
            int(self.person[self.steps[self.times_s[self.steps].argmax()]]) + 1 if len(self.steps) else None
        )

    def _position(self, time_s: float) -> Floats:
        return np.asarray(np.minimum(self._first + max(0.0, time_s) / self.frame_s, self._last))

    def rows(self, time_s: float) -> Ints:
        """Everyone's latest row of the trajectories."""
        return self._position(time_s).astype(np.int64)

    def on_board(self, time_s: float) -> Flags:
        return np.asarray(self.times_s[self.rows(time_s)] < self.left_s)

    def at(self, time_s: float) -> tuple[Floats, Ints]:
        """Everyone's position and state."""
        row = self._position(time_s)
        whole = row.astype(np.int64)
        following = np.minimum(whole + 1, self._last)
        return self.points[whole] + (row - whole)[:, None] * (
            self.points[following] - self.points[whole]
        ), self.states[whole]

    def head_count(self, time_s: float) -> dict[str, float]:
        counts = np.bincount(self.at(time_s)[1], self.weights, len(STATES))
        return {state: float(count) for state, count in zip(STATES, counts, strict=True) if count}
