"""The jets and pools of one accident, as a source of heat and of smoke."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints, Records
from ....geometry.sight import Steel
from ...dispersion.protocols import SmokeSource
from ...physics.smoke import GAS_SOOT_YIELD, LIQUID_SOOT_YIELD
from .flame_shapes import NO_FLAME, Flames, joined
from .kinds import CONE_COLUMNS, FireStart, HeatSource
from .radiation import heat_fluxes, heat_on_boxes

# So that a cone of no length can still be drawn.
_LEAST_RISE_M = np.array([0.0, 0.0, 1e-3])


class NamedFlames(NamedTuple):
    """One jet or pool, through all steps."""

    name: str
    flames: Flames
    is_round: bool


class Fire(HeatSource):
    """`times_s` is the start of each step, from ignition on."""

    def __init__(self, parts: Sequence[NamedFlames], times_s: Floats, steel: Steel, heat_j_kg: float) -> None:
        self._parts, self._times_s, self._steel, self._heat_j_kg = parts, times_s, steel, heat_j_kg
        self._flames = joined([part.flames for part in parts], len(times_s))
        differs = np.append(True, np.diff(self._flames.shape_of).any(axis=0))
        self.changes_s = times_s[differs]
        self.power_w = self._by_step("power_w").sum(axis=0)[differs]

    def _by_step(self, column: str) -> Floats:
        """A column of the shapes, by part and step. It is zero where there is no flame."""
        return np.asarray(np.append(self._flames.shapes[column], 0.0)[self._flames.shape_of])

    def _steps(self, times_s: Floats) -> Ints:
        return np.asarray(self._times_s.searchsorted(times_s, side="right") - 1)

    def _step(self, time_s: float) -> int:
        return int(self._steps(np.asarray(time_s)))

    def _fluxes(self, positions: Floats, steps: Ints, least_w_m2: float, margin_m: float) -> Floats:
        positions = np.ascontiguousarray(positions)
        return heat_fluxes(self._flames, self._steel, self._times_s, steps, positions, least_w_m2, margin_m)

    def fluxes_w_m2(self, positions: Floats, times_s: Floats, least_w_m2: float) -> Floats:
        at_positions, _ = self._fluxes(positions, self._steps(times_s), least_w_m2, 0.0)
        return np.asarray(at_positions)

    def fluxes_around_w_m2(
        self, positions: Floats, time_s: float, least_w_m2: float, margin_m: float
    ) -> Floats:
        return self._fluxes(positions, np.full(len(positions), self._step(time_s)), least_w_m2, margin_m)

    def fluxes_on_boxes_w_m2(self, lows: Floats, highs: Floats, time_s: float, wanted_w_m2: float) -> Floats:
        step = self._step(time_s)
        return heat_on_boxes(self._flames, self._steel, self._times_s[step], step, lows, highs, wanted_w_m2)

    def cones(self, time_s: float) -> Floats:
        flames = self._flames
        numbers = flames.shape_of[:, self._step(time_s)]
        shapes = flames.shapes[numbers[numbers != NO_FLAME]]
        cones = [_cones(flames.tongues[shape["first"] : shape["end"]]) for shape in shapes]
        return np.concatenate([np.empty((0, CONE_COLUMNS)), *cones])

    def fires(self) -> list[FireStart]:
        return [
            FireStart(float(self._times_s[(sizes_m > 0).argmax()]), part.name, sizes_m.max(), part.is_round)
            for part, sizes_m in zip(self._parts, self._by_step("size_m"), strict=True)
            if sizes_m.any()
        ]

    def soot_yield(self) -> float:
        """In kg for each kg of fuel, over the whole fire."""
        smoky_share = self._by_step("smoky_kg_s").sum() / self._by_step("burning_kg_s").sum()
        return float(GAS_SOOT_YIELD + smoky_share * (LIQUID_SOOT_YIELD - GAS_SOOT_YIELD))

    def smoke_sources(self, from_s: float, until_s: float) -> list[SmokeSource]:
        """Each part burns at its mean rate between the two times, in the middle of its largest flame."""
        flames, first = self._flames, max(0, self._step(from_s))
        end = max(first + 1, int(self._times_s.searchsorted(until_s)))
        burning_kg_s = np.append(flames.shapes["burning_kg_s"], 0.0)
        sources = []
        for numbers in flames.shape_of[:, first:end]:
            if fuel_kg_s := float(burning_kg_s[numbers].mean()):
                largest = flames.shapes[numbers[burning_kg_s[numbers].argmax()]]
                tongue = flames.tongues[largest["middle"]]
                at = np.array([tongue[axis] + tongue[f"d{axis}"] / 2 for axis in "xyz"])
                radius_m = float(max(tongue["to_radius_m"], tongue["bulk_m"]))
                sources.append(SmokeSource(at, fuel_kg_s, fuel_kg_s * self._heat_j_kg, radius_m))
        return sources


def _cones(tongues: Records) -> Floats:
    starts = np.column_stack([tongues[axis] for axis in ("x", "y", "z")])
    offsets = np.column_stack([tongues[axis] for axis in ("dx", "dy", "dz")])
    ends = starts + offsets + _LEAST_RISE_M
    return np.column_stack([starts, ends, tongues["from_radius_m"], tongues["to_radius_m"]])
