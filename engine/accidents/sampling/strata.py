"""How the sample is shared among the leaks. Any sharing gives the same risk; a good one gives it sooner."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats
from ...physics.fire_sizes import jet_lethal_reach_m
from ..sources.source import HoleBin, LeakSource

# Share of the weighted sample whose leaks never ignite.
_UNIGNITED_SHARE = 0.5
# Share of the rest that follows the frequency of fires alone, in case the guess at severity is poor.
_DEFENSIVE_SHARE = 0.15
# So that no leak is left out for seeming harmless.
_LEAST_IGNITION_CHANCE, _LEAST_DEATHS = 1e-4, 1e-3
# It takes a large leak to set a refuge on fire or to drive gas into it. These powers of the rate favour it.
_FIRE_AT_REFUGE_POWER, _GAS_AT_REFUGE_POWER = 0.5, 0.75
_SOUR_AT_REFUGE_FACTOR = 4


class Stratum(NamedTuple):
    """Leaks of one source and nearly one size."""

    source_number: int
    holes: HoleBin
    forced: bool | None  # whether they must or must not ignite; None leaves it to chance
    share: float  # of the sample


class Nearness(NamedTuple):
    """How far some typical leaks of each source are from some typical positions of people."""

    distances_m: Sequence[Floats]  # by source, leak and position
    persons: Floats  # the mean number at each position


def plain_strata(sources: Sequence[LeakSource]) -> list[Stratum]:
    """Each leak is sampled as often as it happens."""
    leaks = _leaks(sources)
    per_year = np.array([holes.per_year for _, holes in leaks])
    return _in_order(sources, _strata(leaks, None, per_year / per_year.sum()))


def weighted_strata(sources: Sequence[LeakSource], nearness: Nearness, *, has_refuge: bool) -> list[Stratum]:
    """Fires, sour gas, large leaks and leaks near people are sampled more often."""
    leaks = _leaks(sources)
    per_year = np.array([holes.per_year for _, holes in leaks])
    fires_per_year, severity, rates_kg_s = per_year.copy(), np.zeros(len(leaks)), np.zeros(len(leaks))
    for row, (number, holes) in enumerate(leaks):
        source = sources[number]
        rate_kg_s = rates_kg_s[row] = source.first_rate_kg_s((holes.low_m + holes.high_m) / 2)
        fires_per_year[row] *= max(source.ignition_probability(rate_kg_s), _LEAST_IGNITION_CHANCE)
        # A rough chance that the flame is long enough, and points the right way.
        hit = np.minimum(1.0, jet_lethal_reach_m(rate_kg_s) / (2 * nearness.distances_m[number] + 1)) ** 2
        deaths = float(hit.mean(axis=0) @ nearness.persons) + _LEAST_DEATHS
        severity[row] = math.sqrt(deaths * (1 + deaths))
    is_sour = np.array([sources[number].fluid.vapour.h2s_share > 0 for number, _ in leaks])

    ignited, unignited = _favouring(fires_per_year, severity), per_year / per_year.sum()
    if is_sour.any():
        unignited = (unignited + _favouring(per_year, np.where(is_sour, severity, 0.0))) / 2
    if has_refuge:
        ignited = (ignited + _favouring(fires_per_year, rates_kg_s**_FIRE_AT_REFUGE_POWER)) / 2
        at_refuge = rates_kg_s**_GAS_AT_REFUGE_POWER * np.where(is_sour, _SOUR_AT_REFUGE_FACTOR, 1)
        unignited = (unignited + 2 * _favouring(per_year, at_refuge)) / 3
    strata = _strata(leaks, True, (1 - _UNIGNITED_SHARE) * ignited)
    return _in_order(sources, strata + _strata(leaks, False, _UNIGNITED_SHARE * unignited))


def following(
    strata: Sequence[Stratum], tags: Sequence[str], leading: Sequence[Stratum], leading_tags: Sequence[str]
) -> list[Stratum] | None:
    """The `leading` strata of another study, with this one's frequencies. The tags are those of the sources.

    It is None if this study has leaks that the other never samples.
    """
    by_name = {_name(stratum, tags): stratum for stratum in strata}
    sampled = {_name(stratum, leading_tags) for stratum in leading if stratum.share > 0}
    if len(by_name) < len(strata):
        return None
    if any(stratum.holes.per_year > 0 and name not in sampled for name, stratum in by_name.items()):
        return None
    # A leak that this study does not have keeps its place, and weighs nothing.
    absent = strata[0]._replace(holes=replace(strata[0].holes, per_year=0.0))
    return [
        by_name.get(_name(leader, leading_tags), absent)._replace(forced=leader.forced, share=leader.share)
        for leader in leading
    ]


def _name(stratum: Stratum, tags: Sequence[str]) -> tuple[object, ...]:
    holes = stratum.holes
    return tags[stratum.source_number], holes.band, holes.low_m, holes.high_m, stratum.forced


def _leaks(sources: Sequence[LeakSource]) -> list[tuple[int, HoleBin]]:
    return [(number, holes) for number, source in enumerate(sources) for holes in source.holes]


def _strata(leaks: Sequence[tuple[int, HoleBin]], forced: bool | None, shares: Floats) -> list[Stratum]:
    return [Stratum(*leak, forced, share) for leak, share in zip(leaks, shares.tolist(), strict=True)]


def _in_order(sources: Sequence[LeakSource], strata: Sequence[Stratum]) -> list[Stratum]:
    """Like strata side by side, so that the lattice balances sizes of hole as well as sections."""

    def likeness(stratum: Stratum) -> tuple[bool, float, str]:
        return not stratum.forced, stratum.holes.low_m, sources[stratum.source_number].fluid.phase

    return sorted(strata, key=likeness)


def _favouring(per_year: Floats, severity: Floats) -> Floats:
    severe = per_year * severity
    return np.asarray(
        _DEFENSIVE_SHARE * per_year / per_year.sum() + (1 - _DEFENSIVE_SHARE) * severe / severe.sum()
    )
