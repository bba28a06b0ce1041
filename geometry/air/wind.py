"""Stage 4: the steady flow of a wind of 1 m/s through the cells. Any other speed scales it.

The air's speed through each face is stepped in time by its momentum, and a pressure then keeps the volume
of every cell (a staggered projection method). The last part is averaged, since wakes swing.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...core.arrays import Floats, Records
from ...core.kernels import kernel
from .cells import OUTSIDE

_DRAG_COEFFICIENT = 1.2
# The air travels this far in all, and the mean is taken over the last part of it.
_TRAVEL_M, _AVERAGED_M = 240.0, 90.0
_CELLS_PER_STEP = 0.45
_CONTRACTION = 0.61
# Turbulent mixing, in m2/s, is the first length times the air's speed, plus the second squared times its
# shear. Both are assumed.
_EDDY_M, _MIXING_LENGTH_M = 0.12, 0.45


class WindField(NamedTuple):
    flow_m3_s: Floats  # by face, from its low side to its high side
    mixing_m3_s: Floats  # by face: the air that turbulence swaps across it
    velocity_m_s: Floats  # by cell and axis


class WindSolver:
    """Holds what all directions share."""

    def __init__(self, cells: Records, faces: Records, cell_m: float) -> None:
        import pyamg

        self._cells, self._all_faces = cells, faces
        self._moving = ~cells["sealed"][np.maximum(faces["low"], faces["high"])]
        self._faces = faces = faces[self._moving]
        self._step_s = _CELLS_PER_STEP * cell_m
        self._length_m = faces["from_low_m"] + faces["to_high_m"]
        open_cells = np.flatnonzero(~cells["sealed"])
        number = np.arange(len(faces), dtype=np.int32)
        sides = np.concatenate([faces["low"], faces["high"]])
        inside = sides != OUTSIDE
        entries = np.repeat([-1.0, 1.0], len(faces))[inside], (np.tile(number, 2)[inside], sides[inside])
        # Takes a pressure in the open cells to its rise across each face. Outside it is zero.
        self._rise = csr_array(entries, shape=(len(faces), len(cells)))[:, open_cells]
        self._gain = csr_array(self._rise.T * faces["area_m2"])
        self._pressure_solver: Any = pyamg.ruge_stuben_solver(
            csr_array((self._gain / self._length_m) @ self._rise), max_coarse=200
        )
        self._loss_per_m = _opening_losses(cells, faces) / 2 / self._length_m

    def solve(self, towards_rad: float) -> WindField:
        """`towards_rad` is the way that the wind blows, anticlockwise from the grid's first axis."""
        cells, faces, step_s = self._cells, self._faces, self._step_s
        wind = np.array([math.cos(towards_rad), math.sin(towards_rad), 0.0])
        speeds, pushed = self._balanced(wind[faces["axis"]], 1e-3), np.zeros(len(faces))
        velocity, mixing = np.empty((len(cells), 3)), np.empty(len(faces))
        steps, averaged = round(_TRAVEL_M / step_s), round(_AVERAGED_M / step_s)
        mean_speeds, mean_mixing = np.zeros(len(faces)), np.zeros(len(faces))
        for step in range(steps):
            _cell_velocities(cells, faces, speeds, velocity)
            speeds += step_s * (_accelerations(cells, faces, speeds, velocity, wind, step_s, mixing) + pushed)
            speeds /= 1 + step_s * self._loss_per_m * np.abs(speeds)
            change = self._balanced(speeds, None) - speeds
            speeds, pushed = speeds + change, pushed + change / step_s
            if step >= steps - averaged:
                mean_speeds, mean_mixing = mean_speeds + speeds / averaged, mean_mixing + mixing / averaged
        speeds = self._balanced(mean_speeds, 1e-9)
        if not np.isfinite(speeds).all():
            raise FloatingPointError("the wind field did not settle")
        _cell_velocities(cells, faces, speeds, velocity)
        field = WindField(np.zeros(len(self._all_faces)), np.zeros(len(self._all_faces)), velocity)
        field.flow_m3_s[self._moving], field.mixing_m3_s[self._moving] = (
            speeds * faces["area_m2"],
            mean_mixing,
        )
        return field

    def _balanced(self, speeds: Floats, tolerance: float | None) -> Floats:
        """The nearest flow in which as much air leaves each cell as enters. With no tolerance, roughly."""
        gained = self._gain @ speeds
        if tolerance is None:
            pressure = self._pressure_solver.solve(gained, tol=0.0, maxiter=1)
        else:
            pressure = self._pressure_solver.solve(gained, tol=tolerance, maxiter=300, accel="cg")
        return np.asarray(speeds - self._rise @ pressure / self._length_m)


def _opening_losses(cells: Records, faces: Records) -> Floats:
    """The velocity heads lost in each face, as in a sharp-edged orifice. A fully open face loses none."""
    sections_m2 = [
        np.where(
            faces[side] == OUTSIDE, 0.0, cells["volume_m3"][faces[side]] / np.maximum(2 * faces[lever], 1e-9)
        )
        for side, lever in (("low", "from_low_m"), ("high", "to_high_m"))
    ]
    open_share = np.minimum(1.0, faces["area_m2"] / np.maximum(np.minimum(*sections_m2), 1e-9))
    return np.asarray((1 / (_CONTRACTION + (1 - _CONTRACTION) * open_share**3) - open_share) ** 2)


@kernel
def _cell_velocities(cells: Records, faces: Records, speeds: Floats, velocity: Floats) -> None:
    velocity[:] = 0.0
    for number in range(len(faces)):
        face = faces[number]
        low, high, flow = face["low"], face["high"], speeds[number] * face["area_m2"]
        if low != OUTSIDE:
            velocity[low, face["axis"]] += flow * face["from_low_m"] / cells[low]["volume_m3"]
        if high != OUTSIDE:
            velocity[high, face["axis"]] += flow * face["to_high_m"] / cells[high]["volume_m3"]


@kernel
def _accelerations(
    cells: Records,
    faces: Records,
    speeds: Floats,
    velocity: Floats,
    wind: Floats,
    step_s: float,
    mixing: Floats,
) -> Floats:
    """At each face, from the momentum that flows in, turbulence and drag. Also fills in `mixing`."""
    force, exchange, speed = np.zeros((len(cells), 3)), np.zeros(len(cells)), np.empty(len(cells))
    for cell in range(len(cells)):
        speed[cell] = math.sqrt(velocity[cell, 0] ** 2 + velocity[cell, 1] ** 2 + velocity[cell, 2] ** 2)
        # A quarter of a body's surface faces the wind, on average.
        drag = 0.5 * _DRAG_COEFFICIENT * cells[cell]["small_obstacle_m2"] / 4 * speed[cell]
        exchange[cell] = drag
        for axis in range(3):
            force[cell, axis] = -drag * velocity[cell, axis]
    for number in range(len(faces)):
        face = faces[number]
        low, high, flow = face["low"], face["high"], speeds[number] * face["area_m2"]
        mixing[number] = 0.0
        if low == OUTSIDE or high == OUTSIDE:
            cell, inflow = (high, max(flow, 0.0)) if low == OUTSIDE else (low, max(-flow, 0.0))
            exchange[cell] += inflow
            for axis in range(3):
                force[cell, axis] += inflow * (wind[axis] - velocity[cell, axis])
            continue
        length, squared = face["from_low_m"] + face["to_high_m"], 0.0
        for axis in range(3):
            squared += (velocity[high, axis] - velocity[low, axis]) ** 2
        eddies = _EDDY_M * math.sqrt(speed[low] * speed[high])
        sheared = min(_MIXING_LENGTH_M, length / 4) ** 2 * math.sqrt(squared) / length
        mixing[number] = (eddies + sheared) * face["area_m2"] / length
        into_low, into_high = mixing[number] + max(-flow, 0.0), mixing[number] + max(flow, 0.0)
        exchange[low] += into_low
        exchange[high] += into_high
        for axis in range(3):
            difference = velocity[high, axis] - velocity[low, axis]
            force[low, axis] += into_low * difference
            force[high, axis] -= into_high * difference
    for cell in range(len(cells)):
        # A sliver of a cell is given more inertia, so that it cannot overshoot within a step.
        exchange[cell] = 1 / max(cells[cell]["volume_m3"], step_s * exchange[cell])
    accelerations = np.zeros(len(faces))
    for number in range(len(faces)):
        face = faces[number]
        low, high, axis = face["low"], face["high"], face["axis"]
        from_low = 0.0 if low == OUTSIDE else face["from_low_m"] * force[low, axis] * exchange[low]
        from_high = 0.0 if high == OUTSIDE else face["to_high_m"] * force[high, axis] * exchange[high]
        accelerations[number] = (from_low + from_high) / (face["from_low_m"] + face["to_high_m"])
    return accelerations
