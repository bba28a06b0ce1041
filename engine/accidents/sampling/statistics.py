"""Yearly figures with confidence intervals, from the recorder's rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from ....core.arrays import Batch, Flags, Floats, Ints, Records, sum_by
from ...uncertainty.sampling import REPLICATES, interval
from .records import joined

_OVERPRESSURES_BAR = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0)


def by_replicate(accidents: Ints, values: Floats, groups: Ints | None = None, size: int = 1) -> Floats:
    """(size, replicates): each replicate's share of a weighted sum over accidents."""
    cells = (0 if groups is None else groups.astype(np.int64) * REPLICATES) + accidents % REPLICATES
    return sum_by(cells, values, size * REPLICATES).reshape(size, REPLICATES)


def with_interval(sums: Floats, count: int, name: str, *, signed: bool = False) -> pd.DataFrame:
    """Rows of replicate shares, for accidents numbered 1 to `count`, as totals with 95% intervals."""
    sizes = np.bincount(np.arange(1, count + 1) % REPLICATES, minlength=REPLICATES)
    used = sizes > 0
    total, half = sums.sum(axis=1), interval(sums[:, used] * count / sizes[used], sizes[used])[1]
    low = total - half if signed else np.maximum(0.0, total - half)
    return pd.DataFrame({name: total, "low": low, "high": total + half})


@dataclass(frozen=True)
class Sample:
    accidents: Records
    deaths: Records
    impaired: Records
    losses: Records
    map_sum: Floats

    @classmethod
    def join(cls, batches: Sequence[Batch]) -> Self:
        whole = joined(batches)
        return cls(whole["accidents"], whole["deaths"], whole["impaired"], whole["losses"], whole["map"])

    def __len__(self) -> int:
        return len(self.accidents)

    @property
    def weights(self) -> Floats:
        return np.asarray(self.accidents["weight"] / len(self))

    def shares(self, numbers: Ints, groups: Ints | None = None, size: int = 1) -> Floats:
        return by_replicate(numbers, self.weights[numbers - 1], groups, size)

    def per_year(self, name: str, numbers: Ints, groups: Ints | None = None, size: int = 1) -> pd.DataFrame:
        """How often the accidents `numbers` happen, each counted as often as it is listed."""
        return with_interval(self.shares(numbers, groups, size), len(self), name)

    def loss_shares(self, chosen: Flags) -> Floats:
        """Each replicate's share of the frequency of some rows of `losses`."""
        own = self.losses[chosen]
        return by_replicate(own["accident"], self.weights[own["accident"] - 1] * own["chance"])

    def loss_per_year(self, chosen: Flags) -> tuple[float, float, float]:
        if not chosen.any():
            return 0.0, 0.0, 0.0
        frequency, low, high = with_interval(self.loss_shares(chosen), len(self), "frequency").iloc[0]
        return float(frequency), float(low), float(high)

    def able_to_take(self, function: str) -> Flags:
        """The accidents that burn, or whose gas comes near enough to take a safety function away."""
        gas = self.accidents["gas_followed" if function == "escape" else "gas_at_station"] > 0
        return np.asarray(np.isfinite(self.accidents["ignition_s"]) | (gas & (function != "escalation")))

    def unseen_per_year(self, able: Flags) -> float:
        """An upper bound on something that only the `able` accidents can cause, and that none of them did.

        By the rule of three, what would come up three times in such a sample comes up with a chance of 95%.
        """
        weights = self.weights[able] if self.weights[able].any() else self.weights
        return 3 * float(weights.max())

    def pll(self) -> tuple[float, float, float]:
        pll, low, high = self.per_year("pll", self.deaths["accident"]).iloc[0]
        return float(pll), float(low), float(high)

    def deaths_by(self, key: str, names: Sequence[str]) -> pd.DataFrame:
        table = self.per_year("pll_per_year", self.deaths["accident"], self.deaths[key], len(names))
        table.insert(0, key, names)
        return table

    def _exceeding(
        self, levels: Ints, size: int, groups: Ints | int = 0, group_count: int = 1
    ) -> pd.DataFrame:
        """How often each level from 1 to `size` is reached, group by group."""
        exactly = self.shares(
            self.accidents["accident"], groups * (size + 1) + levels, group_count * (size + 1)
        )
        at_least = exactly.reshape(group_count, size + 1, REPLICATES)[:, :0:-1].cumsum(axis=1)[:, ::-1]
        return with_interval(at_least.reshape(-1, REPLICATES), len(self), "frequency_per_year")

    def f_n(self) -> pd.DataFrame:
        most = max(1, int(self.accidents["fatalities"].max()))
        table = self._exceeding(self.accidents["fatalities"], most)
        table.insert(0, "fatalities", np.arange(1, most + 1))
        return table

    def overpressure(self, area_of: Ints, areas: Sequence[str]) -> pd.DataFrame:
        """At the middle of the area in which the cloud explodes."""
        levels = np.searchsorted(_OVERPRESSURES_BAR, self.accidents["overpressure_bar"], side="right")
        table = self._exceeding(levels, len(_OVERPRESSURES_BAR), area_of, len(areas))
        table.insert(0, "area", np.repeat(areas, len(_OVERPRESSURES_BAR)))
        table.insert(1, "overpressure_bar", np.tile(_OVERPRESSURES_BAR, len(areas)))
        return table[table["frequency_per_year"] > 0].reset_index(drop=True)

    def escape_times(self, area_of: Ints, areas: Sequence[str]) -> pd.DataFrame:
        """Over fires in a manned area: available time runs to ignition, required until all have left."""
        rows, known = self.accidents, ~np.isnan(self.accidents["clear_s"]) & (self.accidents["weight"] > 0)
        late = known & (rows["clear_s"] > rows["ignition_s"])
        table = self.per_year("too_late_per_year", rows["accident"][late], area_of[late], len(areas))
        table.insert(0, "area", areas)
        for number in np.unique(area_of[known]):
            own = known & (area_of == number)
            weights = rows["weight"][own]
            table.loc[number, "share_too_late"] = np.average(late[own], weights=weights)
            for name, column in (("median_available_s", "ignition_s"), ("median_required_s", "clear_s")):
                table.loc[number, name] = np.quantile(
                    rows[column][own], 0.5, weights=weights, method="inverted_cdf"
                )
        return table[np.isin(np.arange(len(areas)), area_of[known])].reset_index(drop=True)

    def death_curve(self, area_of: Ints, areas: Sequence[str], bands: int, times_s: Floats) -> pd.DataFrame:
        """The chance that someone in the leak's area is dead by each time, given a leak of each band."""
        group = area_of * bands + self.accidents["band"]
        exposed = np.bincount(group, self.weights * self.accidents["in_area"], len(areas) * bands)
        rows = self.deaths["accident"] - 1
        own = (self.deaths["origin"] == area_of[rows]) & (self.deaths["time_s"] <= times_s[-1])
        dead = np.zeros((len(exposed), len(times_s)))
        np.add.at(
            dead,
            (group[rows[own]], times_s.searchsorted(self.deaths["time_s"][own])),
            self.weights[rows[own]],
        )
        curves = [
            pd.DataFrame(
                {
                    "area": areas[k // bands],
                    "band": k % bands + 1,
                    "time_s": times_s,
                    "probability": dead[k].cumsum() / exposed[k],
                }
            )
            for k in np.flatnonzero(exposed).tolist()
        ]
        return (
            pd.concat(curves, ignore_index=True)
            if curves
            else pd.DataFrame(columns=["area", "band", "time_s", "probability"])
        )
