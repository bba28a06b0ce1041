"""The record of a muster: where everyone was, and what they were doing."""

import math

import numpy as np

from ...core.arrays import Records
from ..movement.bodies import LOG
from ..movement.ground import Ticks
from ..walker import State

_CHANGE_OF_PLACE = -1


class Journal:
    """Joins the rows that the kernels log with those of people who stop or decide."""

    def __init__(self, bodies: Records, ticks: Ticks) -> None:
        self._bodies, self._ticks = bodies, ticks
        self.states: list[tuple[int, float, State]] = []
        self._from_kernels: list[bytes] = []  # joining bytes is far quicker than joining records
        self._noted: list[tuple[float, float, float, float, int, int, int, int]] = []  # rows of LOG
        self._sorted: Records | None = None
        for person in range(len(bodies)):
            self._note_row(person, 0.0, _CHANGE_OF_PLACE)

    def add_rows(self, rows: Records) -> None:
        self._from_kernels.append(rows.tobytes())
        self._sorted = None

    def note_state(self, person: int, time_s: float, state: State) -> None:
        self.states.append((person, time_s, state))

    def note_place(self, person: int, time_s: float, place: int) -> None:
        if place != self._bodies[person]["place"]:
            self._bodies[person]["place"] = place
            self._note_row(person, time_s, _CHANGE_OF_PLACE)

    def note_halt(self, person: int, tick: int) -> None:
        """Record where a person stopped, in the next frame. The kernel records only people who move."""
        if self._ticks.per_frame:
            self._note_row(person, tick * self._ticks.step_s, math.ceil(tick / self._ticks.per_frame))

    def _note_row(self, person: int, time_s: float, frame: int) -> None:
        body = self._bodies[person]
        self._noted.append(
            (time_s, body["x"], body["y"], body["z"], person, body["place"], frame, body["polygon"])
        )
        self._sorted = None

    def log(self) -> Records:
        """Every sample and change of place, by person and time."""
        if self._sorted is None:
            rows = np.frombuffer(b"".join([*self._from_kernels, np.array(self._noted, LOG).tobytes()]), LOG)
            self._sorted = rows.take(np.lexsort((rows["time_s"], rows["person"])))
        return self._sorted
