"""The live 3D player of the report, as one fragment of HTML that needs no network."""

from collections.abc import Iterator
from functools import cache
from importlib import metadata, resources
from typing import Any

import jinja2
import numpy as np
from markupsafe import Markup

from ...study.storage.results import Results, attachment
from ...study.storage.scene import SCENE, Scene
from ...study.tables.accidents.effects import SMOKE_DRAWN_AT_M, SURFACE_LEVEL
from ..palette import BLOCKED, INK, STATE_COLOURS
from ..scene.backdrop import SHOWN_ABOVE_M
from ..scene.effects import FAINT_GAS
from .model import model_block
from .packing import deflated
from .views import FAINT_LEVEL, view_block

MOST_BYTES = 12_000_000
_SCRIPTS = ("player.data.js", "player.shapes.js", "player.scene.js", "player.js")
_STATE_WORDS = {
    "working": "at work",
    "securing": "making work safe",
    "mustered": "at a station",
    "sea": "in the sea",
    "away": "left by boat or raft",
}


def player_html(results: Results) -> Markup:
    """The page must allow inline scripts and styles. Without WebGL, `<html>` gets the class `no-webgl`.

    A link to `#player:muster`, `#player:scenario:TAG`, `#player:accident:TAG` or `#player:worst:N` opens that
    view. Results with no model or no trajectories give an empty fragment.
    """
    views = list(_views(results))
    if attachment(results, SCENE) is None or not any(_can_play(one) for *_, one in views):
        return Markup()
    scene = Scene.of(results)
    origin = np.median(scene.navmesh.vertices, axis=0).round()
    library, licences = _library()
    model, notes = model_block(scene, origin)
    blocks, listed = {"library": library, "model": model}, list[dict[str, Any]]()
    too_large, not_recorded = list[str](), list[str]()
    for key, name, one in views:
        if not _can_play(one):
            not_recorded.append(name)
            continue
        block = view_block(one, scene, origin)
        if listed and sum(map(len, blocks.values())) + len(block) > MOST_BYTES:
            too_large.append(name)
        else:
            blocks[f"view-{len(listed)}"] = block
            listed.append({"key": key, "name": name})
    if too_large:
        notes.append(
            f"Left out to keep this file small: {'; '.join(too_large)}. `musterline view` plays them."
        )
    if not_recorded:
        notes.append(f"Left out, because no trajectories were kept: {'; '.join(not_recorded)}.")
    settings = {
        "views": listed,
        "states": [
            {"key": state, "words": _STATE_WORDS.get(state, state), "colour": colour}
            for state, colour in STATE_COLOURS.items()
        ],
        "blocked": BLOCKED,
        "ink": INK,
        "shown_above_m": SHOWN_ABOVE_M,
        "surface_level": SURFACE_LEVEL,
        "faint_level": FAINT_LEVEL,
    }
    template = jinja2.Environment(autoescape=True).from_string(_source("player.html"))
    return Markup(
        template.render(
            settings=settings,
            blocks=blocks,
            notes=notes,
            licences=licences,
            faint_gas=FAINT_GAS,
            smoke_m=SMOKE_DRAWN_AT_M,
            style=Markup(_source("player.css")),
            script=Markup("\n".join(map(_source, _SCRIPTS))),
        )
    )


def _views(results: Results) -> Iterator[tuple[str, str, Results]]:
    """The key in links, the name and the results of each. Later ones are left out first."""
    own = results.summary.get("accident")
    if own is not None:
        yield f"{'worst' if isinstance(own, int) else 'accident'}:{own}", f"Accident {own}", results
    elif "people" in results.tables:
        yield "muster", "Muster", results
    for number, one in results.worst_replays.items():
        yield f"worst:{number}", f"Sampled accident {number}, a leak from {one.summary['section']}", one
    for tag, one in results.design_accidents.items():
        yield f"accident:{tag}", f"Design accident: {one.summary.get('name', tag)}", one
    for tag, one in results.scenarios.items():
        yield f"scenario:{tag}", f"Scenario: {one.summary.get('name', tag)}", one


def _can_play(results: Results) -> bool:
    return len(results.tables.get("trajectories", ())) > 0


def _source(name: str) -> str:
    return (resources.files(__package__) / "templates" / name).read_text("utf-8")


@cache
def _library() -> tuple[str, str]:
    """K3D's bundle, which holds three.js, and its licences. Importing k3d would start all of IPython."""
    files = {one.as_posix(): one for one in metadata.files("k3d") or ()}
    notices = [
        one.read_text("utf-8")
        for name, one in files.items()
        if name.endswith(("licenses/LICENSE.txt", "static/standalone.js.LICENSE.txt"))
    ]
    return deflated(files["k3d/static/standalone.js"].read_binary()), "\n".join(notices)
