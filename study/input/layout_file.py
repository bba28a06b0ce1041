"""A layout file, read and drawn as a model."""

from pathlib import Path

from ...core.errors import refuse
from ...geometry.layout.drawing import Drawing
from ...geometry.layout.pieces import Layout
from ...geometry.parts import Model
from .document import Document


def read_layout(path: Path) -> Model:
    document = Document(path, Layout)
    refuse(document.problems)
    drawing = Drawing(document.content)
    refuse(drawing.problems if drawing.parts else [f"{path}: the layout is empty. Add [[decks]]."])
    return Model(drawing.parts)
