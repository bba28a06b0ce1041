"""An accident's gas, smoke, flames, heat and wind, kept with its results so that they can be drawn."""

import io

import numpy as np

from ....core.arrays import Floats, Record, Records
from ....engine.accidents.accident import Accident
from ....engine.accidents.effects.flame_shapes import NO_FLAME, SHAPE
from ....engine.accidents.plant import CHEST_M, HEAD_M, Plant
from ....engine.dispersion.protocols import Gas, Smoke
from ....geometry.navmesh.mesh import NavMesh

EFFECTS = "effects.npz"
# A field is kept as a level from 0 to 255. The surface that is drawn is at SURFACE_LEVEL, and the field
# doubles with every LEVELS_PER_DOUBLING.
SURFACE_LEVEL, LEVELS_PER_DOUBLING = 128, 32
SMOKE_DRAWN_AT_M = 10.0
_LEAST_SHOWN_W_M2 = 1000.0
_MOST_FRAMES = 40
_SHAPE = (44, 44, 28)
_SEARCHED_M = (8.0, 25.0, 70.0)
_ARROWS_APART_M = 3.0


def effects_bytes(plant: Plant, navmesh: NavMesh, accident: Accident, times_s: Floats) -> bytes:
    release, fire, gas = accident.case.release, accident.fire, accident.course.gas
    # Early on things change fastest, and again after ignition.
    lit_s = min(accident.case.ignition_s, float(times_s[-1]))
    spans = [(0.0, lit_s), (lit_s, float(times_s[-1]))]
    steps = np.linspace(0, 1, _MOST_FRAMES // 2 + 1) ** 2
    frames_s = np.unique(
        np.concatenate([start + (end - start) * steps for start, end in spans]).round(3) - 1e-3
    ).clip(0)
    heads = plant.sectors.points + HEAD_M
    arrows = heads[np.unique(heads // [_ARROWS_APART_M, _ARROWS_APART_M, 2.0], axis=0, return_index=True)[1]]
    arrays: dict[str, Records] = {
        "times_s": frames_s,
        "leak": release.at,
        "sector_of_polygon": plant.sectors.of_polygon,
        **{f"floor_{name}": getattr(navmesh, name) for name in ("vertices", "corners", "starts", "stair")},
        "wind_at": arrows,
        "wind_m_s": plant.dispersion.air_m_s(accident.course.leak, arrows).astype(np.float32),
        **_field("gas", plant, gas, release.source.vapour.lower_limit, release.at, frames_s),
    }
    if smoke := accident.smoke:
        arrays |= _field(
            "smoke", plant, smoke.field, smoke.thickness_kg_m3(SMOKE_DRAWN_AT_M), release.at, frames_s
        )
    heat = np.zeros((len(frames_s), len(plant.sectors.points) + 1), np.float16)
    shapes = fire.flames.shapes if fire else np.zeros(0, SHAPE)
    most = int((shapes["end"] - shapes["first"]).max(initial=0)) * len(fire.kinds if fire else ())
    flames = np.zeros((len(frames_s), most, 8), np.float32)
    for frame, time_s in enumerate(frames_s.tolist()):
        if fire and fire.times_s[0] <= time_s <= fire.times_s[-1]:
            step = int(fire.times_s.searchsorted(time_s, side="right")) - 1
            heat[frame, :-1] = (
                fire.fluxes_w_m2(step, plant.sectors.points + CHEST_M, _LEAST_SHOWN_W_M2) / 1000
            )
            heat[frame] *= fire.deluge_factors(time_s)
            own = shapes[[number for number in fire.flames.shape_of[:, step] if number != NO_FLAME]]
            cones = [
                _cone(one) for shape in own for one in fire.flames.tongues[shape["first"] : shape["end"]]
            ]
            flames[frame, : len(cones)] = np.reshape(cones, (-1, 8))
    packed = io.BytesIO()
    np.savez_compressed(packed, allow_pickle=False, flames=flames, heat_kw_m2=heat, **arrays)
    return packed.getvalue()


def _lattice(low: Floats, high: Floats) -> Floats:
    axes = [np.linspace(start, end, count) for start, end, count in zip(low, high, _SHAPE, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _field(
    name: str, plant: Plant, field: Gas | Smoke, drawn_at: float, near: Floats, times_s: Floats
) -> dict[str, Records]:
    """The field on a lattice that just holds all of it that is ever drawn."""
    found, margin_m = [near[None]], np.ones(3)
    for reach_m in _SEARCHED_M:
        positions = _lattice(near - reach_m, near + reach_m)
        thick = field.gauge(plant.dispersion.locate(positions)).peak(float(times_s[-1])) >= drawn_at / 4
        found.append(positions[thick])
        if np.abs(positions[thick] - near).max(initial=0.0) > reach_m / 3:
            margin_m = np.maximum(margin_m, 2 * reach_m / np.array(_SHAPE))
    low, high = np.concatenate(found).min(axis=0) - margin_m, np.concatenate(found).max(axis=0) + margin_m
    values = field.gauge(plant.dispersion.locate(_lattice(low, high))).at(times_s[:, None])
    levels = SURFACE_LEVEL + LEVELS_PER_DOUBLING * np.log2(np.maximum(values / drawn_at, 1e-9))
    return {
        name: levels.clip(0, 255).round().astype(np.uint8).reshape(-1, *_SHAPE),
        f"{name}_box": np.array([low, high]),
    }


def _cone(tongue: Record) -> list[float]:
    """Both ends and both radii."""
    start, offset = (np.array([tongue[kind + axis] for axis in "xyz"]) for kind in ("", "d"))
    return [*start, *(start + offset + [0, 0, 1e-3]), tongue["from_radius_m"], tongue["to_radius_m"]]
