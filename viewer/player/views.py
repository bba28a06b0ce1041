"""One muster or accident as the player needs it: people, their log, blockages and hazards."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...core.arrays import Floats, Records
from ...geometry.navmesh.mesh import NavMesh
from ...study.storage.results import Results, attachment
from ...study.storage.scene import Scene
from ...study.tables.accidents.effects import EFFECTS, LEVELS_PER_DOUBLING, SURFACE_LEVEL
from ...study.tables.columns.catalogue import STUDY_TABLES
from ..scene import meshes
from ..scene.effects import FAINT_GAS
from ..scene.playback import Playback
from ..scene.standing import Standing
from .packing import centimetres, packed

MOST_POSITIONS = 200_000
FAINT_LEVEL = round(SURFACE_LEVEL + LEVELS_PER_DOUBLING * math.log2(FAINT_GAS))
# Levels far from a surface do not move it, and a field with fewer levels packs better.
_LEVEL_STEP = 2
_LEVELS_KEPT = {
    "gas": (FAINT_LEVEL - 40, SURFACE_LEVEL + 40),
    "smoke": (SURFACE_LEVEL - 32, SURFACE_LEVEL + 32),
}
_NOBODY = -1


def view_block(results: Results, scene: Scene, origin: Floats) -> str:
    playback = Playback(results)
    arrays, apart_s = _tracks(playback, Standing(scene, results, playback), origin)
    columns = ["origin", "weight", "outcome", "muster_s", "cause", "death_s", "left_s"]
    people = STUDY_TABLES["people"].selected(results.people, columns)
    effects = attachment(results, EFFECTS)
    facts: dict[str, Any] = {
        "frame_s": playback.frame_s,
        "start_s": 0.0 if effects else playback.start_s,
        "end_s": playback.end_s,
        "note": f"Positions are kept only every {apart_s:g} s, so people may seem to cut corners."
        * (apart_s > playback.frame_s),
        "people": people.astype(object).where(people.notna(), None).to_dict("records"),
        "log": sorted(_log(results), key=lambda line: line[0]),
        "blockages": [
            {key: one[key] for key in ("tag", "from_s", "until_s")}
            | {"corners": (meshes.zone(one) - origin).round(2).ravel()}
            for one in results.summary.get("blockages", ())
        ],
    }
    if effects:
        with np.load(io.BytesIO(effects)) as stored:
            facts["effects"], more = _effects(dict(stored), origin)
        arrays |= more
    return packed(facts, arrays)


def _tracks(playback: Playback, standing: Standing, origin: Floats) -> tuple[dict[str, Records], float]:
    """Each person's frames, without those in which nothing changes. Also the time between frames."""
    frames = np.arange(round(playback.end_s / playback.frame_s) + 1)
    # Just after each frame, so that rounding cannot choose the one before.
    times_s = (frames + 1e-6) * playback.frame_s
    feet = np.stack([centimetres(standing.feet(one), origin).astype(np.int32) for one in times_s], axis=-1)
    states = np.stack([playback.states[playback.rows(one)].astype(np.uint8) for one in times_s], axis=-1)
    arrived = np.pad(np.diff(feet).any(axis=0), ((0, 0), (1, 0)))
    leaves = np.roll(arrived, -1, axis=1)
    needed = (arrived != leaves) | np.pad(np.diff(states) != 0, ((0, 0), (1, 0)), constant_values=True)
    stride = max(1, -(-int(arrived.sum()) // MOST_POSITIONS))
    keep = needed | (arrived & (frames % stride == 0))
    arrays = {"counts": keep.sum(axis=1), "frames": np.nonzero(keep)[1], "feet": feet[:, keep]}
    return {**arrays, "states": states[keep]}, stride * playback.frame_s


def _log(results: Results) -> Iterator[tuple[float, int, str]]:
    """The time, the person from 0, and the text. A muster has no log, so its table of people is retold."""
    if "events" in results.tables:
        for event in results.events.to_dict("records"):
            person = _NOBODY if math.isnan(event["person"]) else int(event["person"]) - 1
            yield float(event["time_s"]), person, event["event"]
        return
    for one in results.summary.get("blockages", ()):
        yield one["from_s"], _NOBODY, f"The blockage {one['tag']} starts."
        if one["until_s"] is not None and math.isfinite(one["until_s"]):
            yield one["until_s"], _NOBODY, f"The blockage {one['tag']} ends."
    for number, row in enumerate(results.people.to_dict("records")):
        for time_s, what in ((row["start_s"], "sets off"), (row["muster_s"], f"reaches {row['station']}")):
            if math.isfinite(time_s):
                yield time_s, number, f"Person {number + 1} from {row['origin']} {what}."


def _effects(stored: dict[str, Any], origin: Floats) -> tuple[dict[str, Any], dict[str, Records]]:
    floor = NavMesh(*(stored[f"floor_{name}"] for name in ("vertices", "corners", "starts", "stair")))
    heat = stored["heat_kw_m2"].astype(np.float32)
    sector = stored["sector_of_polygon"][floor.edges["polygon"]]
    has_area = (floor.fan != np.roll(floor.fan, 1, axis=1)).any(axis=2).all(axis=1)
    hot = has_area & (heat.max(axis=0) > 1)[sector]
    sectors, sector_of_triangle = np.unique(sector[hot], return_inverse=True)
    arrays = {
        "floor": centimetres(floor.fan[hot], origin),
        "sectors": sector_of_triangle,
        # Rounded up, so that no floor looks cooler than it is.
        "heat": np.where(heat > 1, np.ceil(heat), 0)[:, sectors].clip(0, 255).astype(np.uint8),
    }
    flames = stored["flames"].astype(np.float64) - [*origin, *origin, 0, 0]
    facts = {
        "times_s": stored["times_s"].tolist(),
        "leak": stored["leak"] - origin,
        "flames": [cones[cones[:, 7] > 0].round(2).tolist() for cones in flames],
        "fields": {},
    }
    for name, (least, most) in _LEVELS_KEPT.items():
        if name in stored:
            arrays[name] = stored[name].clip(least, most) // _LEVEL_STEP * _LEVEL_STEP
            low, high = stored[f"{name}_box"] - origin
            facts["fields"][name] = {"low": low, "high": high, "shape": stored[name].shape[1:]}
    return facts, arrays
