"""What clicks add to a picture: the spot and its words, and a study's passages and figures."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pyvista as pv

from ...core.arrays import Floats
from ...geometry.solids import box
from ..palette import BLOCKED, INK, PASSAGE
from ..window.clicks import Answer
from . import meshes
from .backdrop import Backdrop
from .layers import literal

_ABOVE_LAYERS_M = 0.08  # no layer may hide a closed passage
_LINE_LENGTH = 72
_MOST_LINES = 3  # of one entry; the terminal has all of it


class Notes:
    def __init__(self, stage: Backdrop, marks: Sequence[Floats] | None) -> None:
        self.of_study, self._marks = marks is not None, marks or ()
        self._text = stage.text((0.015, 0.07), 9)
        self._note: Sequence[str] = ()
        self._figures: Sequence[str] = ()
        unit = box(stage.origin, stage.origin + 1)
        self._spot = stage.changing(
            pv.PolyData(stage.origin[None]), color="#d000d0", point_size=12, render_points_as_spheres=True
        )
        self._open = stage.changing(meshes.surface(unit), color=PASSAGE, lighting=False)
        self._closed = stage.changing(meshes.surface(unit), color=BLOCKED, lighting=False)
        self._spot(pv.PolyData())
        self.show(Answer(closed=()))

    def show(self, answer: Answer) -> None:
        if answer.note is not None:
            self._note = answer.note
        if answer.figures is not None:
            self._figures = answer.figures
            self._text.prop.color = BLOCKED if answer.worse else INK
        if answer.at is not None:
            self._spot(pv.PolyData(answer.at[None]))
        if answer.closed is not None:
            for update, closed in ((self._open, False), (self._closed, True)):
                chosen = (mark for k, mark in enumerate(self._marks) if (k in answer.closed) == closed)
                triangles = np.concatenate([np.empty((0, 3, 3)), *chosen])
                update(meshes.surface(np.add(triangles, [0, 0, _ABOVE_LAYERS_M * closed])))
        lines = [
            f" {literal(line)} "
            for entry in (*self._note, *self._figures)
            for line in textwrap.wrap(entry, _LINE_LENGTH, max_lines=_MOST_LINES)
        ]
        self._text.input = "\n".join(lines)
