"""Gas or smoke on the air grid through time: what is still in the jet, and what drifts."""

import math
from collections.abc import Sequence

import numpy as np

from ...core.arrays import Floats, Ints
from ...geometry.air.airspace import Airspace
from ...geometry.air.cells import OUTSIDE
from ..physics.constants import AIR_DENSITY_KG_M3
from .streamers import Breeze, Bundle, Outflow, follow
from .transport import CELLS_IN_USE, Graph, Mixing, Winds, carry, new_spread

# Still air mixes this much, in m2/s. Assumed.
_CALM_MIXING_M2_S = 0.02
# A jet mixes the air round it by this times the root of its thrust over the air's density. Calibrated on
# the OpenFOAM cases of the benchmarks.
_STIRRING = 0.2
# It does so within this many times the distance that its streamers reach, and at least this far. Assumed.
_STIRRED_REACHES = 2.0
_LEAST_STIRRED_M = 4.0
# A jet that starts outside the grid takes no time, which would divide by zero.
_LEAST_TRANSIT_S = 1e-6
# On its axis a jet holds about twice its mean concentration.
_AXIS_OVER_MEAN = 2.0


def _blended_wind(air: Airspace, wind_m_s: Floats) -> tuple[Breeze, Winds]:
    """The wind by cell and by face, each as the weighted sum of two solved fields."""
    blend = air.blend(wind_m_s)
    first_direction, first_m_s = blend[0]
    # A wind that blows along a solved direction needs no second field.
    second_direction, second_m_s = blend[1] if len(blend) > 1 else (first_direction, 0.0)
    first, second = air.wind(first_direction), air.wind(second_direction)
    breeze = Breeze(first.velocity_m_s, second.velocity_m_s, first_m_s, second_m_s)
    winds = Winds(
        first.flow_m3_s, second.flow_m3_s, first.mixing_m3_s, second.mixing_m3_s, first_m_s, second_m_s
    )
    return breeze, winds


class Plume:
    """One gas or smoke, with a frame for every step. Concentrations are in kg of gas for each m3 of air."""

    def __init__(
        self,
        air: Airspace,
        graph: Graph,
        wind_m_s: Floats,
        from_s: float,
        faintest_kg_m3: float,
        lightness_m3_kg: float,
    ) -> None:
        self._air = air
        self._graph = graph
        self._breeze, self._winds = _blended_wind(air, wind_m_s)
        self._mixing = Mixing(
            faintest_kg_m3,
            lightness_m3_kg,
            calm_m2_s=_CALM_MIXING_M2_S,
            stirring_m2_s=0.0,
            stirred_at=(0.0, 0.0, 0.0),
            stirred_within_m=0.0,
        )
        self.spread = new_spread(graph)
        self.times_s = [from_s]
        self._frames = [np.zeros(0)]
        self._table = np.zeros((0, 1), np.float32)
        self.in_jet_kg = 0.0
        self.left_kg = 0.0
        # `aim` sets the rest.
        self.aimed_kg_s = 0.0
        self._stirring_m2_s = 0.0
        # The cells to which the jets hand their gas, the share that each gets, and the share that misses all.
        self._into: Ints = np.empty(0, np.int64)
        self._shares = np.empty(0)
        self._leaving_share = 0.0
        # The cells that the jets pass. For each, the share of the jets' gas that is in each of its m3, and
        # the highest concentration that each kg/s can give there.
        self._path: Ints = np.empty(0, np.int64)
        self._path_per_m3 = np.empty(0)
        self._path_most_s_m3 = np.empty(0)
        self._transit_s = 0.0

    def aim(self, outflows: Sequence[Outflow], rates_kg_s: Sequence[float]) -> None:
        """Follow the jets that feed the plume. The rates are of the gas itself, without any air or liquid."""
        air = self._air
        self.aimed_kg_s = sum(rates_kg_s)
        bundles = [follow(air.lattice, air.steel, self._breeze, outflow, air.cell_m) for outflow in outflows]
        shares = np.divide(rates_kg_s, self.aimed_kg_s)
        jets = list(zip(bundles, shares, strict=True))
        self._set_path(jets)
        self._set_handover(jets)
        main = int(shares.argmax())
        self._stirring_m2_s = _STIRRING * math.sqrt(bundles[main].thrust_n / AIR_DENSITY_KG_M3)
        if not self._mixing.stirred_within_m:
            reach_m = max(_LEAST_STIRRED_M, _STIRRED_REACHES * bundles[main].reach_m)
            self._mixing = self._mixing._replace(stirred_at=outflows[main].at, stirred_within_m=reach_m)

    def _set_path(self, jets: Sequence[tuple[Bundle, float]]) -> None:
        """Find where the gas is while it is in the jets. Each jet comes with its share of the gas."""
        cells = np.concatenate([bundle.path_cells for bundle, _ in jets])
        spent_s = np.concatenate([bundle.path_s * share for bundle, share in jets])
        mean_s_m3 = np.concatenate([share / bundle.path_m3_s for bundle, share in jets])
        self._path, path_rows = np.unique(cells, return_inverse=True)
        self._transit_s = max(float(spent_s.sum()), _LEAST_TRANSIT_S)
        volumes_m3 = np.maximum(self._graph.cells["volume_m3"][self._path], self._air.cell_m**3)
        self._path_per_m3 = np.bincount(path_rows, spent_s, len(self._path)) / self._transit_s / volumes_m3
        self._path_most_s_m3 = np.zeros(len(self._path))
        np.maximum.at(self._path_most_s_m3, path_rows, _AXIS_OVER_MEAN * mean_s_m3)

    def _set_handover(self, jets: Sequence[tuple[Bundle, float]]) -> None:
        """Find where the jets leave their gas: at their ends, and on the way."""
        end_cells = [bundle.end_cells for bundle, _ in jets]
        path_cells = [bundle.path_cells for bundle, _ in jets]
        end_shares = [bundle.end_shares * share for bundle, share in jets]
        path_shares = [bundle.path_shed * share for bundle, share in jets]
        self._into = np.concatenate(end_cells + path_cells)
        self._shares = np.concatenate(end_shares + path_shares)
        self._leaving_share = float(self._shares[self._into == OUTSIDE].sum())

    def advance(self, until_s: float, added_kg: float) -> None:
        step_s = until_s - self.times_s[-1]
        # The jet holds the gas for its mean transit time.
        steady_kg = added_kg / step_s * self._transit_s
        kept_share = math.exp(-step_s / max(self._transit_s, _LEAST_TRANSIT_S))
        in_jet_kg = steady_kg + (self.in_jet_kg - steady_kg) * kept_share
        handed_kg = max(0.0, self.in_jet_kg + added_kg - in_jet_kg)
        self.in_jet_kg = in_jet_kg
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
        removed_kg = drifting_kg + self.in_jet_kg
        self.in_jet_kg = 0.0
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
        return np.asarray(self.spread.reached["cell"][: self.spread.counts[CELLS_IN_USE]])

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
        table = self._all_frames()
        slots = self.spread.slot[cells]
        frame = np.interp(times_s, self.times_s, np.arange(len(table)))
        before = frame.astype(np.int64)
        after = np.minimum(before + 1, len(table) - 1)
        earlier, later = table[before, slots], table[after, slots]
        return np.asarray(earlier + (frame - before) * (later - earlier))

    def peak(self, cells: Ints, until_s: float) -> Floats:
        frames = max(1, int(np.searchsorted(self.times_s, until_s, side="right")))
        return np.asarray(self._all_frames()[:frames].max(axis=0)[self.spread.slot[cells]], np.float64)

    def drifting_at(self, cell: int) -> float:
        return 0.0 if cell == OUTSIDE else float(self.spread.kg_m3[cell])
