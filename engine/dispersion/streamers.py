"""Where a jet or a hot plume takes its gas, before the wind takes over.

A leak is far smaller than a cell. So it is followed as a bundle of streamers, each of which draws in air,
slows, bends with the wind, rises or sinks, and turns along the steel that it meets. Where a streamer has
slowed to the air's own speed, it hands its gas to the grid. A constant that names no source is assumed, of
the size that is usual for round jets.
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
# A step is this long at the start, and grows by this share of the way that the streamer has come.
_FIRST_STEP_M = 0.4
_STEP_GROWTH = 0.3
# The streamers start in a Gaussian cone of this width, each turned from the last by the golden angle.
_SPREAD_RAD = 0.13
_GOLDEN_RAD = math.pi * (3 - math.sqrt(5))
# Air is drawn in at these shares of the difference in speed, along the streamer and across it.
_ENTRAINED_ALONG = 0.08
_ENTRAINED_ACROSS = 0.5
# Of the speed at which a streamer strikes steel, this share goes on along the surface. Calibrated on the
# OpenFOAM cases of the benchmarks.
_TURNED_SHARE = 0.4
# A streamer that has struck steel, or is bent by the wind, leaves gas behind: most of it within this length.
# Calibrated on the same cases.
_SHED_WITHIN_M = 15.0
# A streamer stops this far short of the steel, so that it stays in the air.
_STAND_OFF_M = 0.08
# A streamer ends when it differs from the air by less than this share of the air's speed, or this speed.
_SPENT_SHARE = 0.3
_SPENT_M_S = 1.0
# Speeds that are divided by are kept above these.
_LEAST_M_S = 1e-3
_LEAST_M2_S2 = 1e-6
_LEAST_TURNED_M_S = 1e-9
# The normal of a deck points upwards or downwards by more than this.
_LEVEL_NORMAL = 1 - 1e-9


class Outflow(NamedTuple):
    """The start of a jet or a hot plume, on the grid's axes."""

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
    """Where the streamers of one outflow go."""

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
    """Follow each streamer until it is spent, or leaves the grid."""
    most_rows = STREAMERS * _MOST_STEPS
    path_cells = np.empty(most_rows, np.int64)
    path_s = np.empty(most_rows)
    path_shed = np.empty(most_rows)
    path_m3_s = np.empty(most_rows)
    end_cells = np.empty(STREAMERS, np.int64)
    end_shares = np.empty(STREAMERS)
    row = 0
    reach_m = 0.0
    thrust_n = 0.0
    first_cell = cell_at(lattice, steel, *outflow.at)
    for streamer in range(STREAMERS):
        x, y, z = outflow.at
        cell = first_cell
        velocity = _first_velocity(outflow, streamer)
        # A streamer moves as the whole jet would, but carries only its share of the gas.
        mass_kg_s = outflow.mass_kg_s
        gas_share = 1 / STREAMERS
        travelled_m = 0.0
        highest_n = 0.0
        struck = False
        for step in range(_MOST_STEPS):
            if cell == OUTSIDE:
                break
            air = _air(breeze, cell)
            excess_m_s = length_of(plus(velocity, air, -1.0))
            speed_m_s = _speed_m_s(velocity)
            highest_n = max(highest_n, mass_kg_s * excess_m_s)
            if step and excess_m_s < max(_SPENT_SHARE * length_of(air), _SPENT_M_S):
                break
            step_m = min(longest_step_m, _FIRST_STEP_M + _STEP_GROWTH * travelled_m)
            dx, dy, dz = scaled(velocity, step_m / speed_m_s)
            free_share, face = nearest_hit(steel, 0.0, x, y, z, dx, dy, dz)
            if face >= 0:
                free_share = max(0.0, free_share - _STAND_OFF_M / step_m)
                struck = True
            x, y, z = x + free_share * dx, y + free_share * dy, z + free_share * dz
            moved_m = free_share * step_m
            travelled_m += moved_m
            velocity, mass_kg_s = _entrain(velocity, mass_kg_s, air, outflow.lift_n_s, moved_m)
            shedding = 1.0 if struck else min(1.0, _across(velocity, air) / _speed_m_s(velocity))
            path_cells[row] = cell
            path_m3_s[row] = mass_kg_s / AIR_DENSITY_KG_M3
            path_s[row] = gas_share * 2 * moved_m / (speed_m_s + length_of(velocity))
            path_shed[row] = -gas_share * math.expm1(-shedding * moved_m / _SHED_WITHIN_M)
            gas_share -= path_shed[row]
            row += 1
            if face >= 0:
                velocity = _turn(velocity, normal_of(steel.faces[face]), (streamer + step) * _GOLDEN_RAD)
            cell = cell_at(lattice, steel, x, y, z)
        end_cells[streamer] = cell
        end_shares[streamer] = gas_share
        reach_m += length_of(plus((x, y, z), outflow.at, -1.0)) / STREAMERS
        thrust_n += highest_n / STREAMERS
    return Bundle(
        path_cells[:row], path_s[:row], path_shed[:row], path_m3_s[:row],
        end_cells, end_shares, reach_m, thrust_n,
    )  # fmt: skip


@inner_kernel
def _first_velocity(outflow: Outflow, streamer: int) -> Triple:
    side = _sideways(outflow.direction, streamer * _GOLDEN_RAD)
    off_axis = _SPREAD_RAD * math.sqrt(-math.log(1 - (streamer + 0.5) / STREAMERS))
    return scaled(plus(outflow.direction, side, off_axis), outflow.speed_m_s / math.hypot(1, off_axis))


@inner_kernel
def _speed_m_s(velocity: Triple) -> float:
    return max(length_of(velocity), _LEAST_M_S)


@inner_kernel
def _entrain(
    velocity: Triple, mass_kg_s: float, air: Triple, lift_n_s: float, moved_m: float
) -> tuple[Triple, float]:
    """The velocity and the mass flow after drawing in air over a distance."""
    speed_m_s = _speed_m_s(velocity)
    along_m_s = abs(speed_m_s - dot(air, velocity) / speed_m_s)
    drawn_m_s = _ENTRAINED_ALONG * along_m_s + _ENTRAINED_ACROSS * _across(velocity, air)
    # The jet's circumference, times the air's density.
    rim_kg_m2 = 2 * math.sqrt(math.pi * AIR_DENSITY_KG_M3 * mass_kg_s / speed_m_s)
    added_kg_s = rim_kg_m2 * drawn_m_s * moved_m
    momentum = plus(scaled(velocity, mass_kg_s), air, added_kg_s)
    momentum = plus(momentum, (0.0, 0.0, 1.0), lift_n_s * moved_m / speed_m_s)
    return scaled(momentum, 1 / (mass_kg_s + added_kg_s)), mass_kg_s + added_kg_s


@inner_kernel
def _across(velocity: Triple, air: Triple) -> float:
    """The air's speed square to the streamer."""
    along_m2_s2 = dot(air, velocity) ** 2 / max(dot(velocity, velocity), _LEAST_M2_S2)
    return math.sqrt(max(0.0, dot(air, air) - along_m2_s2))


@inner_kernel
def _turn(velocity: Triple, normal: Triple, angle_rad: float) -> Triple:
    """Keep the motion along the surface, and fan out some of the rest. No streamer gains speed."""
    normal = scaled(normal, math.copysign(1.0, dot(velocity, normal)))
    into = dot(velocity, normal)
    along = plus(velocity, normal, -into)
    # On a deck the fan is counted from the streamer's own heading, so that the grid's axes do not show.
    heading = math.atan2(along[1], along[0])
    fan = _sideways(normal, angle_rad)
    if abs(normal[2]) > _LEVEL_NORMAL:
        fan = (math.cos(heading + angle_rad), math.sin(heading + angle_rad), 0.0)
    turned = plus(along, fan, _TURNED_SHARE * abs(into))
    most_m_s = math.sqrt(dot(velocity, velocity) - (1 - _TURNED_SHARE**2) * into**2)
    return scaled(turned, min(1.0, most_m_s / max(length_of(turned), _LEAST_TURNED_M_S)))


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
