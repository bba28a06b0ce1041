"""An accident's gas, smoke, flames, heat and wind, kept with its results so that they can be drawn."""

import io

import numpy as np

from ....core.arrays import Floats, Records
from ....engine.accidents.accident import Accident
from ....engine.accidents.effects.kinds import CONE_COLUMNS
from ....engine.accidents.effects.totals import Concentration
from ....engine.accidents.fields import Fields
from ....engine.accidents.topsides import CHEST_M, HEAD_M
from ....engine.dispersion.protocols import Dispersion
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


def effects_bytes(navmesh: NavMesh, accident: Accident, last_s: float) -> bytes:
    fields, leak_at = accident.fields, accident.case.release.at
    sectors, dispersion = fields.topsides.sectors, fields.topsides.dispersion
    frames_s = _frames_s(min(accident.case.ignition_s, last_s), last_s)
    heads = sectors.points + HEAD_M
    _, apart = np.unique(heads // [_ARROWS_APART_M, _ARROWS_APART_M, 2.0], axis=0, return_index=True)
    arrays: dict[str, Records] = {
        **_flames_and_heat(fields, frames_s),
        "times_s": frames_s,
        "leak": leak_at,
        "sector_of_polygon": sectors.of_polygon,
        **{f"floor_{name}": getattr(navmesh, name) for name in ("vertices", "corners", "starts", "stair")},
        "wind_at": heads[apart],
        "wind_m_s": dispersion.air_m_s(accident.leak.jet, heads[apart]).astype(np.float32),
        **_field("gas", dispersion, fields.gas, fields.vapour.lower_limit, leak_at, frames_s),
    }
    if fields.smoke.clouds:
        drawn_kg_m3 = fields.smoke.thickness_kg_m3(SMOKE_DRAWN_AT_M)
        arrays |= _field("smoke", dispersion, fields.smoke, drawn_kg_m3, leak_at, frames_s)
    packed = io.BytesIO()
    np.savez_compressed(packed, allow_pickle=False, **arrays)
    return packed.getvalue()


def _frames_s(lit_s: float, last_s: float) -> Floats:
    """Things change fastest early on, and again after ignition."""
    shares = np.linspace(0, 1, _MOST_FRAMES // 2 + 1) ** 2
    frames_s = np.concatenate([lit_s * shares, lit_s + (last_s - lit_s) * shares])
    return np.asarray(np.unique(frames_s.round(3) - 1e-3).clip(0))


def _flames_and_heat(fields: Fields, frames_s: Floats) -> dict[str, Records]:
    """By frame. Nothing is drawn after the last step of the accident."""
    heat, chests = fields.heat, fields.topsides.sectors.points + CHEST_M
    drawn_s = frames_s[frames_s <= heat.times_s.max(initial=-1.0)].tolist()
    cones = [heat.cones(time_s) for time_s in drawn_s]
    flames = np.zeros((len(frames_s), max(map(len, cones), default=0), CONE_COLUMNS), np.float32)
    # The last column is for floor that is on no sector.
    heat_kw_m2 = np.zeros((len(frames_s), len(chests) + 1), np.float16)
    for frame, time_s in enumerate(drawn_s):
        flames[frame, : len(cones[frame])] = cones[frame]
        heat_kw_m2[frame, :-1] = heat.fluxes_w_m2(chests, time_s, _LEAST_SHOWN_W_M2) / 1000
        heat_kw_m2[frame] *= fields.deluge_factors(np.arange(len(chests) + 1), time_s)
    return {"flames": flames, "heat_kw_m2": heat_kw_m2}


def _lattice(low: Floats, high: Floats) -> Floats:
    axes = [np.linspace(start, end, count) for start, end, count in zip(low, high, _SHAPE, strict=True)]
    return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, 3)


def _field(
    name: str, dispersion: Dispersion, field: Concentration, drawn_at: float, near: Floats, times_s: Floats
) -> dict[str, Records]:
    """The field on a lattice that just holds all of it that is ever drawn."""
    found, margin_m = [near[None]], np.ones(3)
    for reach_m in _SEARCHED_M:
        positions = _lattice(near - reach_m, near + reach_m)
        thick = field.gauge(dispersion.locate(positions)).peak(float(times_s[-1])) >= drawn_at / 4
        found.append(positions[thick])
        if np.abs(positions[thick] - near).max(initial=0.0) > reach_m / 3:
            margin_m = np.maximum(margin_m, 2 * reach_m / np.array(_SHAPE))
    low, high = np.concatenate(found).min(axis=0) - margin_m, np.concatenate(found).max(axis=0) + margin_m
    values = field.gauge(dispersion.locate(_lattice(low, high))).at(times_s[:, None])
    levels = SURFACE_LEVEL + LEVELS_PER_DOUBLING * np.log2(np.maximum(values / drawn_at, 1e-9))
    return {
        name: levels.clip(0, 255).round().astype(np.uint8).reshape(-1, *_SHAPE),
        f"{name}_box": np.array([low, high]),
    }
