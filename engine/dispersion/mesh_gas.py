"""One leak's gas on the air grid.

Near the hole, where the jet is thinner than a cell, the free jet is read. The constants are assumed.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Records
from ...core.kernels import kernel
from ...core.triples import Triple, dot, plus, triple
from ...geometry.air.airspace import Airspace
from ...geometry.air.cells import OUTSIDE, centres_of
from ...geometry.sight import Steel, is_clear, nearest_hit
from ..physics import jets
from ..physics.constants import AIR_DENSITY_KG_M3, AIR_MOLAR_MASS_KG_MOL, GRAVITY_M_S2
from ..physics.jets import RADIAL_DECAY
from .plume import Plume
from .protocols import BurningCloud, GasLeak, Points
from .streamers import Outflow
from .transport import Graph, largest_cloud

# The jet is followed again when its rate has changed by this factor.
_REAIMED_AT = 3.0
# Within a cell the concentration is taken to vary evenly by this share either way, so that the flammable
# volume does not jump as a cell passes a limit.
_UNEVEN = 0.25
# A jet that draws in gas is longer. This is counted up to this share of the lower limit.
_MOST_DRAWN_IN = 0.6
# The free jet is gone where a cross wind has about this share of the speed on its axis.
_BENT_AT = 0.12
# Under a roof, air that moves at less than this share of the wind's speed counts as enclosed.
_ENCLOSED_BELOW = 0.05
# Less flammable gas than this makes no flash fire.
_SMALLEST_CLOUD_M3 = 1e-3
# The free jet ends at the side where it holds exp(-this) of what it holds on its axis: about a thousandth.
_EDGE_DECAY = 7
# The middle of a jet that strikes steel is at this share of the way there, so that it lies in the air.
_SHORT_OF_STEEL_SHARE = 0.8
# Smaller amounts than these count as none.
_LEAST_M_S = 1e-9
_LEAST_M2 = 1e-12
_LEAST_M3 = 1e-12


class _InJet(NamedTuple):
    lean_m3: float  # above the lower limit
    flammable_m3: float  # between the limits


class MeshGas:
    """The `Gas` of one leak: a plume on the grid, and the free jet that feeds it."""

    def __init__(self, air: Airspace, graph: Graph, leak: GasLeak) -> None:
        self._air = air
        self._graph = graph
        self._leak = leak
        self._vapour = leak.vapour
        self._density = AIR_DENSITY_KG_M3 * leak.vapour.molar_mass_kg_mol / AIR_MOLAR_MASS_KG_MOL
        lightness = 1 / self._density - 1 / AIR_DENSITY_KG_M3
        self.plume = Plume(air, graph, leak.wind_m_s, 0.0, leak.faintest_share * self._density, lightness)
        self.times_s = self.plume.times_s
        # On the grid's axes.
        self._at = triple(air.local(leak.at))
        self._direction = triple(leak.direction @ air.rotation)
        cells = air.cells_at(leak.at[None])
        self._cell = int(cells[0])
        self._air_m_s = air.velocities_m_s(leak.wind_m_s, cells)[0]
        # For each of `times_s`: the free jet's strength, and the share of gas in the air that it draws in.
        self._strengths_m = [0.0]
        self._drawn_in = [0.0]
        self._spread_m2_s = 0.0
        self._leaked_kg = 0.0
        self._burnt_kg = 0.0
        self.bent_at_m = math.inf

    @property
    def is_enclosed(self) -> bool:
        slow = np.linalg.norm(self._air_m_s) < _ENCLOSED_BELOW * np.linalg.norm(self._leak.wind_m_s)
        return bool(slow and self._cell != OUTSIDE and self._graph.cells[self._cell]["roofed"])

    def advance(self, until_s: float, gas_kg: float) -> None:
        vapour = self._vapour
        gas_kg_s = gas_kg / (until_s - self.times_s[-1])
        all_kg_s = gas_kg_s / vapour.share_of_leak if gas_kg else 0.0
        if gas_kg and not 1 / _REAIMED_AT < self.plume.aimed_kg_s / gas_kg_s < _REAIMED_AT:
            lift_n_s = GRAVITY_M_S2 * gas_kg_s * (AIR_DENSITY_KG_M3 / self._density - 1)
            outflow = Outflow(self._at, self._direction, all_kg_s, vapour.thrust_m_s, lift_n_s)
            self.plume.aim([outflow], [gas_kg_s])
        if gas_kg and not self._spread_m2_s:
            self._spread_m2_s = jets.jet_spread_m2_s(all_kg_s * vapour.thrust_m_s)
            across_m_s = float(np.linalg.norm(np.cross(self._air_m_s, self._leak.direction)))
            self.bent_at_m = _BENT_AT * self._spread_m2_s / max(across_m_s, _LEAST_M_S)
        self.plume.advance(until_s, gas_kg)
        self._leaked_kg += gas_kg
        self._strengths_m.append(jets.jet_strength_m(gas_kg_s, all_kg_s * vapour.speed_m_s))
        self._drawn_in.append(float(self.shares(self.plume.drifting_at(self._cell))))

    def shares(self, kg_m3: Floats | float) -> Floats:
        """By volume. The gas comes on top of the air, so a share never passes 1."""
        return np.asarray(kg_m3 / (kg_m3 + self._density))

    def jet_shares(self, shapes: Floats, along_m: Floats, times_s: Floats) -> Floats:
        """The free jet's gas, with what it draws in. `shapes` is from `jet_shapes`."""
        # A strength holds for the step that ends at its time.
        frame = np.minimum(np.searchsorted(self.times_s, times_s), len(self.times_s) - 1)
        arrived = along_m**2 <= 2 * self._spread_m2_s * times_s
        by_mass = np.where(arrived, np.take(self._strengths_m, frame) * shapes, 0.0)
        from_hole = jets.volume_share(np.minimum(by_mass, 1.0), self._vapour.molar_mass_kg_mol)
        drawn_in = (1 - from_hole) * np.take(self._drawn_in, frame)
        return np.where(from_hole > 0, from_hole + drawn_in, from_hole)

    def jet_shapes(self, positions: Floats) -> tuple[Floats, Floats]:
        return _jet_shapes(self._air.steel, self._at, self._direction, self._air.local(positions))

    def gauge(self, points: Points) -> "_Gauge":
        return _Gauge(self, points)

    def jet_length_m(self, share: float) -> float:
        """How far the free jet holds a share of gas now."""
        from_hole = share - min(self._drawn_in[-1], _MOST_DRAWN_IN * share)
        full_m = self._strengths_m[-1] / jets.mass_share(from_hole, self._vapour.molar_mass_kg_mol)
        return min(full_m, math.sqrt(2 * self._spread_m2_s * self.times_s[-1]))

    def _in_jet(self) -> _InJet:
        lean_m = self.jet_length_m(self._vapour.lower_limit)
        rich_m = min(
            self.jet_length_m(self._vapour.upper_limit),
            lean_m * self._vapour.lower_limit / self._vapour.upper_limit,
        )
        lean_m3 = jets.jet_volume_m3(lean_m)
        cells = self._graph.cells
        # A jet that draws in flammable air is no longer free, and the cells then tell the whole story.
        free = np.interp(self._drawn_in[-1], [self._vapour.lower_limit, self._vapour.upper_limit], [1, 0])
        if self._cell != OUTSIDE and (cells["sealed"][self._cell] or not self.plume.left_kg):
            free *= min(1.0, cells["volume_m3"][self.plume.cells].sum() / max(lean_m3, _LEAST_M3))
        return _InJet(float(free * lean_m3), float(free * (lean_m3 - jets.jet_volume_m3(rich_m))))

    def _in_cells_m3(self) -> tuple[Floats, Floats]:
        """For each reached cell, the volume above the lower limit, and that between the limits."""
        shares = self.shares(self.plume.latest[:-1])
        volumes_m3 = self._graph.cells["volume_m3"][self.plume.cells]
        lean_m3 = _part_above(shares, self._vapour.lower_limit) * volumes_m3
        rich_m3 = _part_above(shares, self._vapour.upper_limit) * volumes_m3
        return lean_m3, lean_m3 - rich_m3

    def volumes_m3(self) -> tuple[float, float]:
        lean_m3, flammable_m3 = self._in_cells_m3()
        in_jet = self._in_jet()
        return max(float(lean_m3.sum()), in_jet.lean_m3), max(float(flammable_m3.sum()), in_jet.flammable_m3)

    def burn(self) -> BurningCloud | None:
        lean_m3, flammable_m3 = self._in_cells_m3()
        jet_m3 = self._in_jet().flammable_m3
        lit_s = np.array(self.times_s[-1])
        cells = self.plume.cells.astype(np.int64)
        burns = largest_cloud(self._graph, self.plume.spread.slot, cells, lean_m3 > 0, flammable_m3)
        cells = cells[burns]
        volumes_m3 = flammable_m3[burns]
        # The last entry is for OUTSIDE.
        alight = np.zeros(len(self._graph.cells) + 1, np.bool_)
        alight[cells] = self.shares(self.plume.latest[:-1][burns]) >= self._vapour.lower_limit
        pieces = self._graph.cells[cells]
        if jet_m3 > volumes_m3.sum():
            pieces, volumes_m3 = self._pieces_of_jet(jet_m3)
        positions = self._air.world(centres_of(pieces))
        if len(pieces) == 1:
            positions = self._middle_of_jet()[None]
        self._burnt_kg += self.plume.remove(np.flatnonzero(burns))
        self._strengths_m.append(0.0)
        self._drawn_in.append(0.0)
        if volumes_m3.sum() < _SMALLEST_CLOUD_M3:
            return None

        def holds(points: Points) -> Flags:
            return alight[points.cells] | (self.gauge(points).jet_at(lit_s) >= self._vapour.lower_limit)

        middle = volumes_m3 @ positions / volumes_m3.sum()
        return BurningCloud(
            flammable_m3=float(volumes_m3.sum()),
            centre=positions[np.linalg.norm(positions - middle, axis=1).argmin()],
            holds=holds,
            positions=positions,
            volumes_m3=volumes_m3,
            obstacle_m2_m3=pieces["obstacle_m2"] / pieces["volume_m3"],
            blockage_ratio=pieces["obstacle_m3"] / pieces["volume_m3"],
            roofed=pieces["roofed"],
            over_deck=pieces["over_deck"],
        )

    def _pieces_of_jet(self, jet_m3: float) -> tuple[Records, Floats]:
        """The jet's volume fills the richest cells. What they cannot hold is in the open air."""
        pieces = self._graph.cells[self.plume.cells[np.argsort(-self.plume.latest[:-1], kind="stable")]]
        volumes_m3 = np.diff(np.minimum(np.append(0.0, pieces["volume_m3"].cumsum()), jet_m3))
        beyond = np.zeros(1, pieces.dtype)
        beyond["x"], beyond["y"], beyond["z"] = self._air.local(self._middle_of_jet())
        pieces = np.append(pieces, beyond)
        volumes_m3 = np.append(volumes_m3, jet_m3 - volumes_m3.sum())
        # A sliver of a cell beside a pipe says little about the whole jet.
        pieces["volume_m3"] = np.maximum(pieces["volume_m3"], self._air.cell_m**3)
        filled = volumes_m3 > _LEAST_M3
        return pieces[filled], volumes_m3[filled]

    def _middle_of_jet(self) -> Floats:
        half_m = self.jet_length_m(self._vapour.lower_limit) / 2
        share, _ = nearest_hit(self._air.steel, 0.0, *self._at, *triple(np.multiply(self._direction, half_m)))
        if share != 1:
            share *= _SHORT_OF_STEEL_SHARE
        return np.asarray(self._leak.at + self._leak.direction * half_m * share)

    def balance_kg(self) -> dict[str, float]:
        in_cells = self.plume.spread.kg_m3[:-1] @ self._graph.cells["volume_m3"]
        return {
            "leaked": self._leaked_kg,
            "in_the_air": self.plume.in_jet_kg + float(in_cells),
            "burnt": self._burnt_kg,
            "blown_away": self.plume.left_kg,
        }


def _part_above(shares: Floats, limit: float) -> Floats:
    """The part of each cell in which the gas is above a limit, from 0 to 1."""
    return np.clip((shares / limit - 1) / (2 * _UNEVEN) + 0.5, 0, 1)


class _Gauge:
    def __init__(self, gas: MeshGas, points: Points) -> None:
        self._gas = gas
        self._cells = points.cells
        shapes, along_m = gas.jet_shapes(points.positions)
        self._in_jet = np.flatnonzero(shapes)
        self._shapes = shapes[self._in_jet]
        self._along_m = along_m[self._in_jet]

    def _bent_shapes(self) -> Floats:
        """The free jet fades where the wind has bent it away."""
        return self._shapes * np.exp(-((self._along_m / self._gas.bent_at_m) ** 2))

    def jet_at(self, times_s: Floats) -> Floats:
        shares = np.zeros(np.broadcast_shapes(times_s.shape, self._cells.shape))
        if len(self._in_jet):
            in_jet_s = np.broadcast_to(times_s, shares.shape)[..., self._in_jet]
            shares[..., self._in_jet] = self._gas.jet_shares(self._bent_shapes(), self._along_m, in_jet_s)
        return shares

    def now(self) -> Floats:
        plume = self._gas.plume
        drifting = self._gas.shares(plume.latest[plume.spread.slot[self._cells]])
        return (
            np.maximum(drifting, self.jet_at(np.array(plume.times_s[-1]))) if len(self._in_jet) else drifting
        )

    def at(self, times_s: Floats) -> Floats:
        return np.maximum(self._gas.shares(self._gas.plume.at(self._cells, times_s)), self.jet_at(times_s))

    def peak(self, until_s: float) -> Floats:
        gas = self._gas
        shares = gas.shares(gas.plume.peak(self._cells, until_s))
        if len(self._in_jet):
            times_s = np.array([time_s for time_s in gas.times_s if time_s <= until_s])[:, None]
            in_jet = gas.jet_shares(self._bent_shapes(), self._along_m, times_s).max(axis=0)
            shares[self._in_jet] = np.maximum(shares[self._in_jet], in_jet)
        return shares


@kernel
def _jet_shapes(steel: Steel, at: Triple, direction: Triple, positions: Floats) -> tuple[Floats, Floats]:
    """For each position: its mass share over the jet's strength, and its distance along the jet.

    The first is zero outside the jet and behind steel.
    """
    shapes = np.zeros(len(positions))
    along_m = np.zeros(len(positions))
    for row in range(len(positions)):
        offset = plus((positions[row, 0], positions[row, 1], positions[row, 2]), at, -1.0)
        along = dot(offset, direction)
        along_m[row] = along
        decay = RADIAL_DECAY * (dot(offset, offset) - along * along) / max(along * along, _LEAST_M2)
        if along > 0 and decay < _EDGE_DECAY and is_clear(steel, 0.0, *at, *offset):
            shapes[row] = math.exp(-decay) / along
    return shapes, along_m
