"""The sum of all effects of one kind: the heat, the gas or the smoke at any points and times."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ....core.arrays import Flags, Floats
from ...dispersion.protocols import Gas, Gauge, Points, Smoke
from ...physics.smoke import visibility_m
from .kinds import CONE_COLUMNS, HeatSource

# People notice smoke in which they see less than this.
NOTICED_VISIBILITY_M = 10.0
# Steps are differences of times, which are rounded so that even steps stay exactly even.
_STEP_DECIMALS = 9


@dataclass(frozen=True)
class TotalHeat:
    """Fluxes add up as if every flame stood on the same side, which errs towards danger."""

    sources: Sequence[HeatSource]
    step_s: float
    end_s: float

    @cached_property
    def changes_s(self) -> Floats:
        """Between two of these times, the heat is the same everywhere."""
        return np.unique(np.concatenate([np.empty(0), *(source.changes_s for source in self.sources)]))

    @cached_property
    def times_s(self) -> Floats:
        """The start of each step in which doses are summed: even steps, cut at every change."""
        if not self.sources:
            return np.empty(0)
        even_s = even_steps_s(float(self.changes_s[0]), self.end_s, self.step_s)[:-1]
        return np.union1d(even_s, self.changes_s[self.changes_s < self.end_s])

    @cached_property
    def steps_s(self) -> Floats:
        """The length of each step."""
        return np.diff(self.times_s, append=self.times_s[-1:] + self.step_s).round(_STEP_DECIMALS)

    @cached_property
    def power_w(self) -> Floats:
        """In each step."""
        total_w = np.zeros(len(self.times_s))
        for source in self.sources:
            total_w += np.append(0.0, source.power_w)[source.changes_s.searchsorted(self.times_s, "right")]
        return total_w

    @cached_property
    def spells_s(self) -> list[tuple[float, float]]:
        """For each source that ever burns: when it starts, and when it is out for good."""
        spells = []
        for source in self.sources:
            if len(burning := np.flatnonzero(source.power_w)):
                bounds_s = np.append(source.changes_s, math.inf)
                spells.append((float(bounds_s[burning[0]]), float(bounds_s[burning[-1] + 1])))
        return spells

    @cached_property
    def differs(self) -> Flags:
        """By step: whether the heat anywhere can differ from that of the step before."""
        return np.isin(self.times_s, self.changes_s)

    @property
    def onsets_s(self) -> list[float]:
        """When each source appears. It may burn only later, or never."""
        return [float(source.changes_s[0]) for source in self.sources]

    def early_changes_s(self, within_s: float) -> Floats:
        """The changes of each source soon after it appears."""
        early_s = [
            source.changes_s[source.changes_s < source.changes_s[0] + within_s] for source in self.sources
        ]
        return np.concatenate([np.empty(0), *early_s])

    @property
    def starts_s(self) -> list[float]:
        """When each source first burns."""
        return [start_s for start_s, _ in self.spells_s if start_s <= self.end_s]

    @property
    def out_s(self) -> float:
        """The end of the last step in which anything burns, or zero."""
        burning = np.flatnonzero(self.power_w)
        return float(self.times_s[burning[-1]] + self.steps_s[burning[-1]]) if len(burning) else 0.0

    @property
    def burns_at_the_end(self) -> bool:
        return bool(self.power_w[-1:].any())

    def _begun(self, time_s: float) -> list[HeatSource]:
        return [source for source in self.sources if source.changes_s[0] <= time_s]

    def fluxes_w_m2(self, positions: Floats, times_s: Floats | float, least_w_m2: float) -> Floats:
        """`times_s` is one time, one for each position, or a column, which gives a row for each time."""
        shape = np.broadcast_shapes(np.shape(times_s), (len(positions),))
        times_s, positions = np.broadcast_to(times_s, shape), np.broadcast_to(positions, (*shape, 3))
        fluxes = np.zeros(shape)
        for source in self.sources:
            begun = times_s >= source.changes_s[0]
            fluxes[begun] += source.fluxes_w_m2(
                positions[begun], times_s[begun], least_w_m2 / len(self.sources)
            )
        return fluxes

    def history_w_m2(self, positions: Floats, times_s: Floats, least_w_m2: float) -> Floats:
        """A row for each time. Each state of the heat is worked out once, however many times fall in it."""
        states, rows = np.unique(self.changes_s.searchsorted(times_s, "right"), return_inverse=True)
        since_s = np.append(-math.inf, self.changes_s)[states]
        return np.asarray(self.fluxes_w_m2(positions, since_s[:, None], least_w_m2)[rows])

    def fluxes_around_w_m2(
        self, positions: Floats, time_s: float, least_w_m2: float, margin_m: float
    ) -> Floats:
        """Two rows: at each position, and the most within a margin of it."""
        fluxes = np.zeros((2, len(positions)))
        for source in self._begun(time_s):
            fluxes += source.fluxes_around_w_m2(positions, time_s, least_w_m2 / len(self.sources), margin_m)
        return fluxes

    def fluxes_on_boxes_w_m2(self, lows: Floats, highs: Floats, time_s: float, wanted_w_m2: float) -> Floats:
        """The most on each box. It need be right only where it may reach `wanted_w_m2`."""
        fluxes = np.zeros(len(lows))
        for source in self._begun(time_s):
            fluxes += source.fluxes_on_boxes_w_m2(lows, highs, time_s, wanted_w_m2 / len(self.sources))
        return fluxes

    def cones(self, time_s: float) -> Floats:
        cones = [source.cones(time_s) for source in self._begun(time_s)]
        return np.concatenate([np.empty((0, CONE_COLUMNS)), *cones])


def even_steps_s(from_s: float, until_s: float, step_s: float) -> Floats:
    """The bounds of at least one step. The last may lie beyond `until_s`."""
    count = max(1, math.ceil((until_s - from_s) / step_s))
    return from_s + step_s * np.arange(count + 1, dtype=np.float64)


@dataclass(frozen=True)
class _TotalGauge:
    gauges: Sequence[Gauge]
    points: int

    def now(self) -> Floats:
        return sum((gauge.now() for gauge in self.gauges), np.zeros(self.points))

    def at(self, times_s: Floats) -> Floats:
        clean = np.zeros(np.broadcast_shapes(times_s.shape, (self.points,)))
        return sum((gauge.at(times_s) for gauge in self.gauges), clean)

    def peak(self, until_s: float) -> Floats:
        """As if all clouds peaked together, which errs towards danger."""
        return sum((gauge.peak(until_s) for gauge in self.gauges), np.zeros(self.points))


@dataclass(frozen=True)
class Concentration:
    """All the gas, as a share by volume, or all the smoke, as kg of burnt fuel in a m3."""

    clouds: Sequence[Gas | Smoke] = ()

    @property
    def times_s(self) -> Floats:
        """The times at which any cloud was worked out."""
        return np.unique(np.concatenate([np.empty(0), *(cloud.times_s for cloud in self.clouds)]))

    def gauge(self, points: Points) -> Gauge:
        gauges = [cloud.gauge(points) for cloud in self.clouds]
        return gauges[0] if len(gauges) == 1 else _TotalGauge(gauges, len(points.cells))


@dataclass(frozen=True)
class TotalSmoke(Concentration):
    """Smoke from several fires is as black as the blackest of them, which errs towards danger."""

    soot_yield: float = 0.0

    def visibility_m(self, smoke_kg_m3: Floats) -> Floats:
        return visibility_m(smoke_kg_m3, self.soot_yield)

    def thickness_kg_m3(self, seen_m: float) -> float:
        return smoke_hiding_kg_m3(seen_m, self.soot_yield)

    def may_hide(self, gauge: Gauge, seen_m: float) -> bool:
        """Whether smoke at its peak hides what is `seen_m` away at any point. It is quick to find."""
        return bool(self.clouds) and bool((gauge.peak(math.inf) >= self.thickness_kg_m3(seen_m)).any())

    def first_thicker_s(self, gauge: Gauge, seen_m: float) -> Floats:
        """For each point: the middle of the step in which smoke first hides what is `seen_m` away.

        It is infinite if that never happens. There must be some smoke.
        """
        times_s = self.times_s
        thick = gauge.at(times_s[:, None]) >= self.thickness_kg_m3(seen_m)
        first = thick.argmax(axis=0)
        return np.where(thick.any(axis=0), (times_s[first] + times_s[np.maximum(first - 1, 0)]) / 2, np.inf)


def smoke_hiding_kg_m3(seen_m: float, soot_yield: float) -> float:
    """The smoke in which one sees this far. The product of the two is the same at any thickness."""
    return float(visibility_m(1.0, soot_yield)) / seen_m
