"""Gas or smoke on the air grid through time: what is still in the jet, and what drifts."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...geometry.air.airspace import Airspace
from ...geometry.air.cells import OUTSIDE
from ..physics.constants import AIR_DENSITY_KG_M3
from .streamers import Breeze, Outflow, follow
from .transport import Graph, Mixing, Winds, carry, new_spread

# Still air mixes this much, in m2/s. Assumed.
_CALM_MIXING_M2_S = 0.02
# A jet mixes the air round it by this times the root of its thrust over the air's density. Calibrated on
# the OpenFOAM cases of the benchmarks.
_STIRRING = 0.2
_LEAST_STIRRED_M, _STIRRED_REACHES = 4.0, 2.0
# On its axis a jet holds about twice its mean concentration.
_AXIS_OVER_MEAN = 2.0


class Plume:
    """Keeps a frame for every step. Concentrations are in kg of gas for each m3 of air."""

    def __init__(
        self,
        air: Airspace,
        graph: Graph,
        wind_m_s: Floats,
        from_s: float,
        faintest_kg_m3: float,
        lightness_m3_kg: float,
    ) -> None:
        self._air, self._graph = air, graph
        (first, first_m_s), (second, second_m_s), *_ = (*(blend := air.blend(wind_m_s)), (blend[0][0], 0.0))
        a, b = air.wind(first), air.wind(second)
        self._breeze = Breeze(a.velocity_m_s, b.velocity_m_s, first_m_s, second_m_s)
        self._winds = Winds(a.flow_m3_s, b.flow_m3_s, a.mixing_m3_s, b.mixing_m3_s, first_m_s, second_m_s)
        self._mixing = Mixing(faintest_kg_m3, lightness_m3_kg, _CALM_MIXING_M2_S, 0.0, (0.0, 0.0, 0.0), 0.0)
        self.spread = new_spread(graph)
        self.times_s, self._frames = [from_s], [np.zeros(0)]
        self._table = np.zeros((0, 1), np.float32)
        self.aimed_kg_s = 0.0
        self.in_jet_kg = self._leaving_share = self.left_kg = 0.0
        self._into: Ints = np.empty(0, np.int64)
        self._shares = np.empty(0)
        self._path: Ints = np.empty(0, np.int64)
        self._path_per_m3 = self._path_most_s_m3 = np.empty(0)
        self._transit_s = self._stirring_m2_s = 0.0

    def aim(self, outflows: Sequence[Outflow], rates_kg_s: Sequence[float]) -> None:
        """Follow the jets that feed the plume. The rates are of the gas itself, without any air or liquid."""
        air, self.aimed_kg_s = self._air, sum(rates_kg_s)
        bundles = [follow(air.lattice, air.steel, self._breeze, one, air.cell_m) for one in outflows]
        shares = np.divide(rates_kg_s, self.aimed_kg_s)
        ends = np.concatenate([bundle.end_cells for bundle in bundles])
        cells = np.concatenate([bundle.path_cells for bundle in bundles])
        seconds = np.concatenate([one.path_s * share for one, share in zip(bundles, shares, strict=True)])
        most = np.concatenate([share / one.path_m3_s for one, share in zip(bundles, shares, strict=True)])
        self._path, which = np.unique(cells, return_inverse=True)
        self._transit_s = max(float(seconds.sum()), 1e-6)
        volumes_m3 = np.maximum(self._graph.cells["volume_m3"][self._path], air.cell_m**3)
        self._path_per_m3 = np.bincount(which, seconds, len(self._path)) / self._transit_s / volumes_m3
        self._path_most_s_m3 = np.zeros(len(self._path))
        np.maximum.at(self._path_most_s_m3, which, _AXIS_OVER_MEAN * most)
        self._into = np.concatenate([ends, cells])
        self._shares = np.concatenate(
            [
                *(one.end_shares * share for one, share in zip(bundles, shares, strict=True)),
                *(one.path_shed * share for one, share in zip(bundles, shares, strict=True)),
            ]
        )
        self._leaving_share = float(self._shares[self._into == OUTSIDE].sum())
        main = int(shares.argmax())
        self._stirring_m2_s = _STIRRING * math.sqrt(bundles[main].thrust_n / AIR_DENSITY_KG_M3)
        if not self._mixing.stirred_within_m:
            reach_m = max(_LEAST_STIRRED_M, _STIRRED_REACHES * bundles[main].reach_m)
            self._mixing = self._mixing._replace(stirred_at=outflows[main].at, stirred_within_m=reach_m)

    def advance(self, until_s: float, added_kg: float) -> None:
        step_s = until_s - self.times_s[-1]
        # The jet holds the gas for its mean transit time.
        steady_kg = added_kg / step_s * self._transit_s
        in_jet_kg = steady_kg + (self.in_jet_kg - steady_kg) * math.exp(-step_s / max(self._transit_s, 1e-6))
        handed_kg, self.in_jet_kg = max(0.0, self.in_jet_kg + added_kg - in_jet_kg), in_jet_kg
        stirring = self._stirring_m2_s * math.sqrt(added_kg / step_s / self.aimed_kg_s) if added_kg else 0.0
        mixing = self._mixing._replace(stirring_m2_s=stirring)
        each_kg = handed_kg * self._shares
        self.left_kg += carry(self._graph, self._winds, self.spread, mixing, self._into, each_kg, step_s)
        self.left_kg += handed_kg * self._leaving_share
        self._keep_frame(until_s)

    def remove(self, slots: Ints) -> float:
        """Take away all that is in the jet and in some cells. Returns its mass."""
        cells = self.cells[slots]
        drifting_kg = float(self.spread.kg_m3[cells] @ self._graph.cells["volume_m3"][cells])
        removed_kg, self.in_jet_kg = drifting_kg + self.in_jet_kg, 0.0
        self.spread.kg_m3[cells] = 0.0
        self._keep_frame(float(np.nextafter(self.times_s[-1], math.inf)))
        return removed_kg

    def _keep_frame(self, time_s: float) -> None:
        # The last entry stands for every cell that has not been reached.
        frame = np.append(self.spread.kg_m3[self.cells], 0.0)
        if self.in_jet_kg:
            per_kg = np.minimum(self._path_per_m3, self._path_most_s_m3 / self._transit_s)
            frame[self.spread.slot[self._path]] += self.in_jet_kg * per_kg
        self.times_s.append(time_s)
        self._frames.append(frame)

    @property
    def cells(self) -> Ints:
        """Those that have been reached, in the order of their slots."""
        return np.asarray(self.spread.reached["cell"][: self.spread.counts[0]])

    @property
    def latest(self) -> Floats:
        """By slot, with a zero after the last."""
        return self._frames[-1] if len(self._frames) > 1 else np.zeros(1)

    def _all_frames(self) -> Floats:
        if len(self._table) != len(self._frames):
            self._table = np.zeros((len(self._frames), len(self.latest)), np.float32)
            for row, frame in zip(self._table, self._frames, strict=True):
                row[: len(frame)] = frame
        return self._table  # type: ignore[return-value]

    def at(self, cells: Ints, times_s: Floats) -> Floats:
        """Linear between frames, and the last frame's value after it."""
        table, slots = self._all_frames(), self.spread.slot[cells]
        frame = np.interp(times_s, self.times_s, np.arange(len(table)))
        before = frame.astype(np.int64)
        earlier, later = table[before, slots], table[np.minimum(before + 1, len(table) - 1), slots]
        return np.asarray(earlier + (frame - before) * (later - earlier))

    def peak(self, cells: Ints, until_s: float) -> Floats:
        frames = max(1, int(np.searchsorted(self.times_s, until_s, side="right")))
        return np.asarray(self._all_frames()[:frames].max(axis=0)[self.spread.slot[cells]], np.float64)

    def drifting_at(self, cell: int) -> float:
        return 0.0 if cell == OUTSIDE else float(self.spread.kg_m3[cell])
