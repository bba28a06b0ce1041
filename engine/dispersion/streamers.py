"""Where a jet or a hot plume takes its gas, before the wind takes over.

A leak is far smaller than a cell. So it is followed as a bundle of streamers, each of which draws in air,
slows, bends with the wind, rises or sinks, and turns along the steel that it meets. Where a streamer has
slowed to the air's own speed, it hands its gas to the grid. All the constants are assumptions, of the size
that is usual for round jets.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.kernels import inner_kernel, kernel
from ...core.triples import Triple, dot, length_of, plus, scaled
from ...geometry.air.cells import OUTSIDE, Lattice, cell_at
from ...geometry.sight import Steel, nearest_hit, normal_of, square_to
from ..physics.constants import AIR_DENSITY_KG_M3

STREAMERS = 16
_MOST_STEPS = 90
_SPREAD_RAD = 0.13
_GOLDEN_RAD = math.pi * (3 - math.sqrt(5))
# Air is drawn in at these shares of the difference in speed, along the streamer and across it.
_ENTRAINED_ALONG, _ENTRAINED_ACROSS = 0.08, 0.5
# Of the speed at which a streamer strikes steel, this share goes on along the surface. Calibrated on the
# OpenFOAM cases of the benchmarks.
_TURNED_SHARE = 0.4
# A streamer that has struck steel, or is bent by the wind, leaves gas behind: most of it within this length.
# Calibrated on the same cases.
_SHED_WITHIN_M = 15.0
_STAND_OFF_M = 0.08
# A streamer ends when it differs from the air by less than this share of the air's speed, or this speed.
_SPENT_SHARE, _SPENT_M_S = 0.3, 1.0


class Outflow(NamedTuple):
    """On the grid's axes."""

    at: Triple
    direction: Triple
    mass_kg_s: float  # of all that moves with it
    speed_m_s: float
    lift_n_s: float  # the upward force that is added each second


class Breeze(NamedTuple):
    """The air's velocity by cell, as the weighted sum of two solved fields."""

    first: Floats
    second: Floats
    first_m_s: float
    second_m_s: float


class Bundle(NamedTuple):
    path_cells: Ints  # of every step of every streamer
    path_s: Floats  # the time spent in that step, times the share of all gas that takes it
    path_shed: Floats  # the share of all gas that is left behind there
    path_m3_s: Floats  # the whole jet's flow there
    end_cells: Ints  # by streamer; OUTSIDE if it leaves the grid
    end_shares: Floats
    reach_m: float  # the mean distance from the start to the end
    thrust_n: float  # the mean of each streamer's highest


@kernel
def follow(lattice: Lattice, steel: Steel, breeze: Breeze, outflow: Outflow, longest_step_m: float) -> Bundle:
    size = STREAMERS * _MOST_STEPS
    path_cells, path_s, path_m3_s = np.empty(size, np.int64), np.empty(size), np.empty(size)
    end_cells, steps, reach_m, thrust_n = np.empty(STREAMERS, np.int64), 0, 0.0, 0.0
    path_shed, end_shares = np.empty(size), np.empty(STREAMERS)
    first_cell = cell_at(lattice, steel, *outflow.at)
    for streamer in range(STREAMERS):
        (x, y, z), cell, mass = outflow.at, first_cell, outflow.mass_kg_s
        side = _sideways(outflow.direction, streamer * _GOLDEN_RAD)
        off_axis = _SPREAD_RAD * math.sqrt(-math.log(1 - (streamer + 0.5) / STREAMERS))
        velocity = scaled(
            plus(outflow.direction, side, off_axis), outflow.speed_m_s / math.hypot(1, off_axis)
        )
        travelled_m, highest_n, carried, struck = 0.0, 0.0, 1 / STREAMERS, False
        for step in range(_MOST_STEPS):
            if cell == OUTSIDE:
                break
            air = _air(breeze, cell)
            excess, speed = length_of(plus(velocity, air, -1.0)), max(length_of(velocity), 1e-3)
            highest_n = max(highest_n, mass * excess)
            if step and excess < max(_SPENT_SHARE * length_of(air), _SPENT_M_S):
                break
            step_m = min(longest_step_m, 0.4 + 0.3 * travelled_m)
            dx, dy, dz = scaled(velocity, step_m / speed)
            share, face = nearest_hit(steel, 0.0, x, y, z, dx, dy, dz)
            if face >= 0:
                share = max(0.0, share - _STAND_OFF_M / step_m)
            x, y, z, moved_m = x + share * dx, y + share * dy, z + share * dz, share * step_m
            velocity, mass = _entrain(velocity, mass, air, outflow.lift_n_s, moved_m)
            path_cells[steps], path_m3_s[steps] = cell, mass / AIR_DENSITY_KG_M3
            path_s[steps] = carried * 2 * moved_m / (speed + length_of(velocity))
            struck |= face >= 0
            shedding = 1.0 if struck else min(1.0, _across(velocity, air) / max(length_of(velocity), 1e-3))
            path_shed[steps] = -carried * math.expm1(-shedding * moved_m / _SHED_WITHIN_M)
            carried -= path_shed[steps]
            steps, travelled_m = steps + 1, travelled_m + moved_m
            if face >= 0:
                velocity = _turn(velocity, normal_of(steel.faces[face]), (streamer + step) * _GOLDEN_RAD)
            cell = cell_at(lattice, steel, x, y, z)
        end_cells[streamer], end_shares[streamer] = cell, carried
        reach_m += length_of(plus((x, y, z), outflow.at, -1.0)) / STREAMERS
        thrust_n += highest_n / STREAMERS
    return Bundle(
        path_cells[:steps],
        path_s[:steps],
        path_shed[:steps],
        path_m3_s[:steps],
        end_cells,
        end_shares,
        reach_m,
        thrust_n,
    )


@inner_kernel
def _entrain(
    velocity: Triple, mass: float, air: Triple, lift_n_s: float, moved_m: float
) -> tuple[Triple, float]:
    speed = max(length_of(velocity), 1e-3)
    drawn_m_s = _ENTRAINED_ALONG * abs(speed - dot(air, velocity) / speed) + _ENTRAINED_ACROSS * _across(
        velocity, air
    )
    added = 2 * math.sqrt(math.pi * AIR_DENSITY_KG_M3 * mass / speed) * drawn_m_s * moved_m
    momentum = plus(plus(scaled(velocity, mass), air, added), (0.0, 0.0, 1.0), lift_n_s * moved_m / speed)
    return scaled(momentum, 1 / (mass + added)), mass + added


@inner_kernel
def _across(velocity: Triple, air: Triple) -> float:
    """The air's speed square to the streamer."""
    return math.sqrt(max(0.0, dot(air, air) - dot(air, velocity) ** 2 / max(dot(velocity, velocity), 1e-6)))


@inner_kernel
def _turn(velocity: Triple, normal: Triple, angle_rad: float) -> Triple:
    """Keep the motion along the surface, and fan out some of the rest. No streamer gains speed."""
    normal = scaled(normal, math.copysign(1.0, dot(velocity, normal)))
    into = dot(velocity, normal)
    along = plus(velocity, normal, -into)
    # On a deck the fan is counted from the streamer's own heading, so that the grid's axes do not show.
    heading = math.atan2(along[1], along[0])
    fan = _sideways(normal, angle_rad)
    if abs(normal[2]) > 1 - 1e-9:
        fan = (math.cos(heading + angle_rad), math.sin(heading + angle_rad), 0.0)
    turned = plus(along, fan, _TURNED_SHARE * abs(into))
    return scaled(
        turned,
        min(
            1.0,
            math.sqrt(dot(velocity, velocity) - (1 - _TURNED_SHARE**2) * into**2)
            / max(length_of(turned), 1e-9),
        ),
    )


@inner_kernel
def _air(breeze: Breeze, cell: int) -> Triple:
    first, second = breeze.first[cell], breeze.second[cell]
    return plus(
        scaled((first[0], first[1], first[2]), breeze.first_m_s),
        (second[0], second[1], second[2]),
        breeze.second_m_s,
    )


@inner_kernel
def _sideways(axis: Triple, angle_rad: float) -> Triple:
    ax, ay, az, bx, by, bz = square_to(axis[0], axis[1], axis[2])
    return plus(scaled((ax, ay, az), math.cos(angle_rad)), (bx, by, bz), math.sin(angle_rad))
