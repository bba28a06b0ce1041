"""Yearly figures with confidence intervals, from the recorder's rows."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from ....core.arrays import Batch, Flags, Floats, Ints, Records, sum_by
from ...uncertainty.sampling import REPLICATES, interval
from .records import joined

_OVERPRESSURES_BAR = (0.01, 0.02, 0.05, 0.1, 0.2, 0.3, 0.5, 0.7, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0)
# The rule of three: what would come up three times in a sample comes up with a chance of 95%.
_EXPECTED_IF_UNSEEN = 3


class YearlyFigure(NamedTuple):
    """A frequency or a PLL, with the ends of its 95% confidence interval."""

    per_year: float
    low: float
    high: float


def _first_row(table: pd.DataFrame) -> YearlyFigure:
    per_year, low, high = table.iloc[0]
    return YearlyFigure(float(per_year), float(low), float(high))


def by_replicate(accidents: Ints, values: Floats, groups: Ints | None = None, size: int = 1) -> Floats:
    """Sum the values, with a row for each of `size` groups and a column for each replicate.

    `accidents` and `groups` hold the accident's number and the group of each value.
    """
    cells = (0 if groups is None else groups.astype(np.int64) * REPLICATES) + accidents % REPLICATES
    return sum_by(cells, values, size * REPLICATES).reshape(size, REPLICATES)


def with_interval(sums: Floats, count: int, name: str, *, signed: bool = False) -> pd.DataFrame:
    """Rows of replicate shares, for accidents numbered 1 to `count`, as totals with 95% intervals."""
    sizes = np.bincount(np.arange(1, count + 1) % REPLICATES, minlength=REPLICATES)
    used = sizes > 0
    # Each replicate gives its own estimate of the total.
    estimates = sums[:, used] * count / sizes[used]
    _, half_width = interval(estimates, sizes[used])
    total = sums.sum(axis=1)
    low = total - half_width if signed else np.maximum(0.0, total - half_width)
    return pd.DataFrame({name: total, "low": low, "high": total + half_width})


@dataclass(frozen=True)
class Sample:
    """The records of all simulated accidents. They are numbered from 1, so accident n is in row n - 1."""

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
        """The frequency that each accident stands for, per year."""
        return np.asarray(self.accidents["weight"] / len(self))

    def shares(self, numbers: Ints, groups: Ints | None = None, size: int = 1) -> Floats:
        """Each replicate's share of the frequency of the accidents `numbers`, by group."""
        return by_replicate(numbers, self.weights[numbers - 1], groups, size)

    def per_year(self, name: str, numbers: Ints, groups: Ints | None = None, size: int = 1) -> pd.DataFrame:
        """How often the accidents `numbers` happen, each counted as often as it is listed."""
        return with_interval(self.shares(numbers, groups, size), len(self), name)

    def loss_shares(self, chosen: Flags) -> Floats:
        """Each replicate's share of the frequency of some rows of `losses`."""
        losses = self.losses[chosen]
        return by_replicate(losses["accident"], self.weights[losses["accident"] - 1] * losses["chance"])

    def loss_per_year(self, chosen: Flags) -> YearlyFigure:
        if not chosen.any():
            return YearlyFigure(0.0, 0.0, 0.0)
        return _first_row(with_interval(self.loss_shares(chosen), len(self), "frequency"))

    def able_to_take(self, function: str) -> Flags:
        """The accidents that burn, or whose gas comes near enough to take a safety function away."""
        burns = np.isfinite(self.accidents["ignition_s"])
        if function == "escalation":
            return np.asarray(burns)
        gas_is_near = self.accidents["gas_followed" if function == "escape" else "gas_at_station"] > 0
        return np.asarray(burns | gas_is_near)

    def unseen_per_year(self, able: Flags) -> float:
        """An upper bound on something that only the `able` accidents can cause, and that none of them did."""
        weights = self.weights[able] if self.weights[able].any() else self.weights
        return _EXPECTED_IF_UNSEEN * float(weights.max())

    def pll(self) -> YearlyFigure:
        return _first_row(self.per_year("pll", self.deaths["accident"]))

    def deaths_by(self, key: str, names: Sequence[str]) -> pd.DataFrame:
        table = self.per_year("pll_per_year", self.deaths["accident"], self.deaths[key], len(names))
        table.insert(0, key, names)
        return table

    def _exceeding(
        self, levels: Ints, size: int, groups: Ints | int = 0, group_count: int = 1
    ) -> pd.DataFrame:
        """How often each level from 1 to `size` is reached, group by group."""
        level_count = size + 1  # with level 0
        shares = self.shares(
            self.accidents["accident"], groups * level_count + levels, group_count * level_count
        )
        exactly = shares.reshape(group_count, level_count, REPLICATES)[:, 1:]
        from_the_top = np.flip(exactly, axis=1).cumsum(axis=1)
        at_least = np.flip(from_the_top, axis=1)
        return with_interval(at_least.reshape(-1, REPLICATES), len(self), "frequency_per_year")

    def f_n(self) -> pd.DataFrame:
        """How often an accident kills at least each number of people."""
        most = max(1, int(self.accidents["fatalities"].max()))
        table = self._exceeding(self.accidents["fatalities"], most)
        table.insert(0, "fatalities", np.arange(1, most + 1))
        return table

    def overpressure(self, area_of: Ints, areas: Sequence[str]) -> pd.DataFrame:
        """How often each overpressure is reached, at the middle of the area in which the cloud explodes."""
        levels = np.searchsorted(_OVERPRESSURES_BAR, self.accidents["overpressure_bar"], side="right")
        table = self._exceeding(levels, len(_OVERPRESSURES_BAR), area_of, len(areas))
        table.insert(0, "area", np.repeat(areas, len(_OVERPRESSURES_BAR)))
        table.insert(1, "overpressure_bar", np.tile(_OVERPRESSURES_BAR, len(areas)))
        return table[table["frequency_per_year"] > 0].reset_index(drop=True)

    def escape_times(self, area_of: Ints, areas: Sequence[str]) -> pd.DataFrame:
        """Over fires in a manned area: available time runs to ignition, required until all have left."""
        rows = self.accidents
        known = ~np.isnan(rows["clear_s"]) & (rows["weight"] > 0)
        late = known & (rows["clear_s"] > rows["ignition_s"])
        table = self.per_year("too_late_per_year", rows["accident"][late], area_of[late], len(areas))
        table.insert(0, "area", areas)
        for area in np.unique(area_of[known]):
            in_area = known & (area_of == area)
            weights = rows["weight"][in_area]
            table.loc[area, "share_too_late"] = np.average(late[in_area], weights=weights)
            for name, column in (("median_available_s", "ignition_s"), ("median_required_s", "clear_s")):
                table.loc[area, name] = np.quantile(
                    rows[column][in_area], 0.5, weights=weights, method="inverted_cdf"
                )
        return table[np.isin(np.arange(len(areas)), area_of[known])].reset_index(drop=True)

    def death_curve(self, area_of: Ints, areas: Sequence[str], bands: int, times_s: Floats) -> pd.DataFrame:
        """The chance that someone in the leak's area is dead by each time, given a leak of each band."""
        # A group is one area and one band.
        group_of = area_of * bands + self.accidents["band"]
        exposed = np.bincount(group_of, self.weights * self.accidents["in_area"], len(areas) * bands)
        in_leak_area = self.deaths["origin"] == area_of[self.deaths["accident"] - 1]
        deaths = self.deaths[in_leak_area & (self.deaths["time_s"] <= times_s[-1])]
        accident_rows = deaths["accident"] - 1
        steps = times_s.searchsorted(deaths["time_s"])
        dead = np.zeros((len(exposed), len(times_s)))
        np.add.at(dead, (group_of[accident_rows], steps), self.weights[accident_rows])
        curves = []
        for group in np.flatnonzero(exposed).tolist():
            area, band = divmod(group, bands)
            probability = dead[group].cumsum() / exposed[group]
            curves.append(
                pd.DataFrame(
                    {"area": areas[area], "band": band + 1, "time_s": times_s, "probability": probability}
                )
            )
        if not curves:
            return pd.DataFrame(columns=["area", "band", "time_s", "probability"])
        return pd.concat(curves, ignore_index=True)
