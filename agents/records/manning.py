"""Manning matrices: how many persons are in each place over each step of time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
import pandas as pd

from ...core.arrays import Floats, Records, sum_by

UNASSIGNED = "unassigned"
# From `time_s`, `weight` persons of `origin` are in `place`; a negative weight takes them out again.
MOVE = np.dtype([("time_s", "f8"), ("weight", "f8"), ("origin", "i8"), ("place", "i8")])
_DECIMALS = 12
_NO_CHANGE_PERSONS = 1e-9


@dataclass(frozen=True, eq=False)
class Manning:
    """The last step is the settled state, and holds for all later time."""

    bounds_s: Floats  # the steps' starts, and the last one's end
    places: tuple[str, ...]
    persons: Floats  # (steps, places): the mean over each step
    initial: Floats  # (places,), at the moment of the leak
    moves: Records = field(default_factory=lambda: np.empty(0, MOVE))  # empty if origins are not known

    @classmethod
    def from_moves(cls, moves: Records, places: Sequence[str], bounds_s: Floats) -> Self:
        step = np.searchsorted(bounds_s, moves["time_s"], side="right") - 1
        late = (moves["time_s"] - bounds_s[step]) / np.diff(bounds_s)[step]
        persons = np.zeros((len(bounds_s) - 1, len(places)))
        np.add.at(persons, (step, moves["place"]), moves["weight"])
        persons = persons.cumsum(axis=0)
        np.subtract.at(persons, (step, moves["place"]), moves["weight"] * late)
        at_leak = moves[moves["time_s"] == 0]
        initial = sum_by(at_leak["place"], at_leak["weight"], len(places))
        return cls(bounds_s, tuple(places), _tidy(persons), _tidy(initial), moves)

    @classmethod
    def in_even_steps(cls, moves: Records, places: Sequence[str], step_s: float) -> Self:
        """Build a matrix with steps of `step_s`. Its last step is the first one after the last move."""
        last_move_s = float(moves["time_s"].max(initial=0.0))
        moving = math.ceil(last_move_s / step_s)
        if moving * step_s < last_move_s:  # by a rounding error
            moving += 1
        return cls.from_moves(moves, places, np.arange(moving + 2, dtype=np.float64) * step_s)

    @classmethod
    def mean(cls, runs: Sequence[Self]) -> Self:
        """Return the mean of matrices with the same steps. A shorter one is extended with its last step."""
        longest = max(runs, key=lambda run: len(run.bounds_s))
        steps = len(longest.persons)
        total = sum(np.pad(run.persons, ((0, steps - len(run.persons)), (0, 0)), "edge") for run in runs)
        moves = np.concatenate([run.moves for run in runs])
        moves["weight"] /= len(runs)
        initial = np.mean([run.initial for run in runs], axis=0)
        return cls(
            longest.bounds_s, longest.places, _tidy(np.asarray(total) / len(runs)), _tidy(initial), moves
        )

    @property
    def settled_s(self) -> float:
        """The start of the step from which nothing changes."""
        changing = np.flatnonzero((np.abs(self.persons - self.persons[-1]) > _NO_CHANGE_PERSONS).any(axis=1))
        return float(self.bounds_s[changing[-1] + 1 if len(changing) else 0])

    def by_origin(self) -> dict[str, Self]:
        return {
            self.places[origin]: self.from_moves(
                self.moves[self.moves["origin"] == origin], self.places, self.bounds_s
            )
            for origin in np.unique(self.moves["origin"])
        }

    def table(self) -> pd.DataFrame:
        columns = {"start_s": self.bounds_s[:-1], "end_s": self.bounds_s[1:]}
        return pd.DataFrame(columns | dict(zip(self.places, self.persons.T, strict=True)))

    def route_table(self) -> pd.DataFrame:
        """Return the place where most people from each origin are in each step (the thesis's Table 10).

        A step's column is named by the time at which it ends.
        """
        rows = [
            [origin, matrix.initial.sum(), *np.array(self.places, object)[matrix.persons.argmax(axis=1)]]
            for origin, matrix in self.by_origin().items()
        ]
        return pd.DataFrame(rows, columns=["area", "manning", *(f"{end:g}" for end in self.bounds_s[1:])])


def _tidy(persons: Floats) -> Floats:
    # Adding zero turns -0.0 into 0.0.
    return np.maximum(persons.round(_DECIMALS), 0.0) + 0.0


def moves_from_log(log: Records, weights: Floats) -> Records:
    """Turn a log that is sorted by person and time into arrivals at places and departures from them."""
    visits = log[log["frame"] < 0]
    first = np.diff(visits["person"], prepend=-1) != 0
    arrivals = np.empty(len(visits), MOVE)
    arrivals["time_s"], arrivals["place"] = visits["time_s"], visits["place"]
    arrivals["weight"] = weights[visits["person"]]
    arrivals["origin"] = visits["place"][first][visits["person"]]
    departures = arrivals[~first]
    departures["weight"] *= -1
    departures["place"] = arrivals["place"][np.flatnonzero(~first) - 1]
    return np.concatenate([arrivals, departures])
