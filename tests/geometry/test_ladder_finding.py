"""Ladders are found from their rungs, and things that look like them are not."""

import math
from functools import cache

import numpy as np
import pytest
import trimesh
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.arrays import Floats
from musterline.geometry.ladder_finding import find_ladders
from musterline.geometry.navmesh.body import Body
from musterline.geometry.navmesh.mesh import NavMesh
from musterline.geometry.navmesh.pipeline import build_navmesh


def block(low: tuple[float, ...], high: tuple[float, ...]) -> Floats:
    return np.asarray(trimesh.creation.box(bounds=[low, high]).triangles)


def stack(
    *,
    x: float = -0.15,
    top: float = 4.0,
    spacing: float = 0.3,
    depth: float = 0.03,
    length: float = 0.45,
    pitch_deg: float = 90.0,
    sides: int = 0,
) -> Floats:
    """Rungs along y, which reach `x` at the height of the upper deck."""
    rungs = []
    for z in np.arange(spacing, top + 0.01, spacing):
        at = x - (4.0 - z) / math.tan(math.radians(pitch_deg))
        if sides:
            ends = [[at, -length / 2, z], [at, length / 2, z]]
            rungs.append(trimesh.creation.cylinder(depth / 2, segment=ends, sections=sides).triangles)
        else:
            rungs.append(block((at - depth, -length / 2, z - 0.03), (at, length / 2, z)))
    return np.concatenate(rungs)


DECKS = np.concatenate([block((-4, -2, -0.2), (4, 2, 0)), block((0, -2, 3.8), (4, 2, 4))])


@cache
def floor() -> NavMesh:
    return build_navmesh(DECKS, Body())


def found(*steel: Floats) -> list[tuple[Floats, Floats]]:
    return find_ladders(np.concatenate([DECKS, *steel]), floor())


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    turn=st.floats(0, 2 * math.pi),
    spacing=st.floats(0.22, 0.36),
    pitch_deg=st.floats(72, 90),
    sides=st.sampled_from([0, 3, 6, 16]),
    shuffled=st.booleans(),
)
def test_a_ladder_is_found_at_any_angle(
    turn: float, spacing: float, pitch_deg: float, sides: int, shuffled: bool
) -> None:
    rotation = trimesh.transformations.rotation_matrix(turn, [0, 0, 1])[:3, :3]
    steel = np.concatenate([DECKS, stack(spacing=spacing, pitch_deg=pitch_deg, sides=sides)])
    if shuffled:
        steel = np.random.default_rng(1).permutation(steel)
    level = floor()
    turned = NavMesh(**{**level.arrays(), "vertices": level.vertices @ rotation.T + 500})
    [(bottom, top)] = find_ladders(steel @ rotation.T + 500, turned)
    foot_x = -0.15 - 4 / math.tan(math.radians(pitch_deg))
    assert (bottom - 500) @ rotation == pytest.approx([foot_x - 0.4, 0, 0], abs=0.3)
    assert (top - 500) @ rotation == pytest.approx([0.3, 0, 4], abs=0.3)
    assert (turned.polygons_at(np.array([bottom, top])) >= 0).all()


@pytest.mark.parametrize(
    "steel",
    [
        pytest.param([stack(depth=0.4, length=0.8)], id="shelves"),
        pytest.param([stack(spacing=0.1)], id="louvres"),
        pytest.param([stack(spacing=0.5)], id="rails"),
        pytest.param([stack(length=1.5)], id="long rails"),
        pytest.param([stack(top=2.5)], id="leads to no floor"),
        pytest.param([stack(spacing=0.2, depth=0.25, length=0.8, pitch_deg=60)], id="stair"),
        pytest.param([stack(spacing=0.3, depth=0.2, sides=16)], id="pipes"),
        pytest.param([stack(x=2.0)], id="ends under the deck"),
        pytest.param([stack(), block((-0.05, -2, 0), (0, 2, 7))], id="behind a wall"),
    ],
)
def test_other_stacks_are_no_ladders(steel: list[Floats]) -> None:
    assert found(*steel) == []


def test_a_stepladder_is_one_ladder() -> None:
    assert len(found(stack(spacing=0.25, depth=0.15, length=0.6, pitch_deg=75))) == 1


def test_a_ladder_that_passes_a_landing_is_two() -> None:
    steel = np.concatenate([DECKS, block((0, -2, 7.8), (4, 2, 8)), stack(top=9)])
    climbs = find_ladders(steel, build_navmesh(steel, Body()))
    assert [(round(bottom[2]), round(top[2])) for bottom, top in climbs] == [(0, 4), (4, 8)]
