"""The answers to a window's clicks and keys. They are worked out without VTK, from the exact triangles."""

import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ...geometry.parts import Part
from ...geometry.sight import Sight
from ...geometry.zones import Zone
from ...study.passage_shapes import marks, passage_beside
from ...study.storage.results import Results
from ...study.what_if import WhatIf

Tell = Callable[[str], None]
_DRAWN_TABLES = ("people", "trajectories", "route_points", "cloud", "breaches", "congestion", "events")


@dataclass(frozen=True)
class Place:
    tag: str
    zone: Zone
    kind: str = "area"  # or "station", or "space" for a room of the model


@dataclass(frozen=True)
class Answer:
    """What the window is to show. None leaves a thing as it is."""

    note: Sequence[str] | None = None
    at: Floats | None = None
    figures: Sequence[str] | None = None
    closed: Sequence[int] | None = None
    results: Results | None = None
    unfinished: bool = False  # the answer of `muster` follows
    worse: bool = False  # the `figures` say that people are worse off


def drawn_part(results: Results) -> Results:
    """The summary and the tables that the window uses."""
    return Results(results.summary, {k: table for k, table in results.tables.items() if k in _DRAWN_TABLES})


def _sight(shapes: Sequence[Floats]) -> Sight:
    owners = np.repeat(np.arange(len(shapes)), [len(shape) for shape in shapes])
    return Sight(np.concatenate([np.empty((0, 3, 3)), *shapes]), owners)


class Clicks:
    """Says what is under the pointer."""

    def __init__(self, parts: Sequence[Part], places: Sequence[Place], tell: Tell) -> None:
        self._parts, self._places, self._tell = parts, places, tell

    @cached_property
    def _steel(self) -> Sight:
        return _sight([part.triangles for part in self._parts])

    def start(self) -> Answer:
        return Answer()

    def click(self, start: Floats, end: Floats) -> Answer:
        """`start` and `end` bound the part of the line of sight that is not cut away."""
        share, owner = self._steel.first_hit(start, end)
        if owner < 0:
            return Answer(["Nothing is there."])
        at, part = start + share * (end - start), self._parts[owner]
        lines = ["at = [" + ", ".join(f"{round(value, 2) + 0.0:.2f}" for value in at.tolist()) + "]"]
        if part.name:
            layers = ", ".join(layer for layer in part.layers if layer != part.name)
            lines.append(f"part: {part.name}" + (f"; layers: {layers}" if layers else ""))
        around = [place for place in self._places if place.zone.contains(at[None])[0]]
        # As in a study: a station wins over an area, and the smaller over the larger.
        best = min(around, key=lambda one: (one.kind != "station", one.zone.volume_m3), default=None)
        lines.append(f"{best.kind}: {best.tag}" if best else "area: none")
        self._tell(f"{lines[0]}  # {'; '.join(lines[1:])}")
        return Answer(lines, at)


class StudyClicks(Clicks):
    """Also closes and opens the passage under the pointer."""

    def __init__(self, what_if: WhatIf, places: Sequence[Place], tell: Tell) -> None:
        super().__init__(what_if.steps.installation.structure.model.parts, places, tell)
        self._what_if, self._site = what_if, what_if.steps.installation.site
        self._wanted: list[int] = []
        self.marks = marks(self._site)
        self._marks = _sight(self.marks)
        self._doors = [k for k, kind in enumerate(what_if.names["kind"]) if kind == "door"]

    def start(self) -> Answer:
        self._tell(" ".join(self._what_if.figures()))
        return Answer(figures=self._what_if.figures())

    def click(self, start: Floats, end: Floats) -> Answer:
        answer = super().click(start, end)
        # A mark counts if it is in front of the steel. So a click between open treads finds the stair.
        passage: int | None = self._marks.first_hit(start, end if answer.at is None else answer.at)[1]
        if passage == -1:
            passage = None if answer.at is None else passage_beside(self._site, self._doors, answer.at)
        if passage is None:
            return answer
        self._wanted = sorted(set(self._what_if.closed) ^ {passage})
        line = f"{'Closes' if passage in self._wanted else 'Opens'} {self._what_if.name_of(passage)}."
        self._tell(line)
        note = [line] if answer.at is None else [*(answer.note or ()), line]
        return replace(answer, note=note, figures=["Mustering..."], closed=self._wanted, unfinished=True)

    def open_all(self) -> Answer:
        self._wanted = []
        return replace(self.muster(), note=[])

    def muster(self) -> Answer:
        what_if, note = self._what_if, None
        try:
            what_if.close(self._wanted)
        except InputError as error:
            note = self._refused(error).note
        self._tell(" ".join(what_if.figures()))
        drawn = drawn_part(what_if.results)
        return Answer(note, None, what_if.figures(), what_if.closed, drawn, worse=bool(what_if.worse_off))

    def save(self) -> Answer:
        try:
            path, scenario = self._what_if.write()
        except InputError as error:
            return self._refused(error)
        self._tell(
            f"\n{scenario}\nWrote {path}, a copy of the study with the scenario above.\n"
            f"Run it with: musterline muster {shlex.quote(str(path))} --out results\n"
            f"Or paste the scenario at the end of {self._what_if.path.name}."
        )
        return Answer([f"Wrote {path.name}. The terminal says how to use it."])

    def _refused(self, error: InputError) -> Answer:
        self._tell(f"Not done: {error}")
        return Answer([f"Not done: {error}"])
