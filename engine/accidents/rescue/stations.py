"""What an accident does to each station: the heat, smoke and gas there, and the air inside a refuge."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ....agents.abandonment.outlook import Outlook, Spells
from ....core.arrays import Flags, Floats
from ...dispersion.protocols import Gas, Points, Vapour
from ...physics.harm import BEARABLE_W_M2, DOSE_EXPONENT, DOSE_UNIT, SCORCHING_DOSE
from ...physics.ingress import inside_concentration
from ...physics.poison import OXYGEN_PCT, fed_per_s
from ...physics.smoke import CLEAR_VISIBILITY_M, smoke_gases
from ..effects.explosion import Explosion
from ..effects.fire import Fire
from ..effects.smoke import NOTICED_VISIBILITY_M, FireSmoke
from ..people.escape import SECTOR
from ..sources.leak_course import noticed_share

_FINE_FOR_S, _COARSE_STEP_S = 600.0, 10.0
# Air leaks in on the windward side, so the worst part of the walls counts. Assumed.
_WINDWARD_SHARE = 0.25
_NOTABLE_SHARE = 0.5
# A dose that grows more slowly than this, in 1/s, drives nobody out.
_HARMLESS_FED_S = 1 / 7200


@dataclass(frozen=True)
class Limits:
    """See the study's [impairment] and [evacuation] keys, whose names these are."""

    open_air_kw_m2: float
    visibility_m: float
    h2s_ppm: float
    blast_bar: float
    refuge_gas_share_of_limit: float
    refuge_h2s_ppm: float
    refuge_fed: float
    refuge_oxygen_pct: float
    refuge_co2_pct: float
    refuge_visibility_m: float
    refuge_heat_kw_m2: float
    refuge_heat_s: float
    refuge_blast_bar: float
    abandon_at_share: float
    unbearable_fed: float
    unbearable_h2s_ppm: float
    unbearable_heat_dose: float

    def barring_share(self, vapour: Vapour) -> float:
        """The share of gas in the air at which a route or a boat is lost."""
        return min(vapour.lower_limit, 1e-6 * self.h2s_ppm / vapour.h2s_share if vapour.h2s_share else 1.0)


@dataclass(frozen=True)
class Refuge:
    intakes: Points
    air_changes_per_hour: float
    ventilation_per_hour: float
    damper_s: float
    damper_failure: float
    shuts_on_alarm: bool


@dataclass(frozen=True)
class StationSite:
    place: int
    points: Points  # over its floor; of a refuge, just outside its walls
    spots: Floats  # on its floor, as the rows of a track
    endurance_s: float
    refuge: Refuge | None


class Loss(NamedTuple):
    time_s: float = math.inf
    cause: str = ""


@dataclass(frozen=True)
class Indoors:
    """The air in a refuge at each time, and what becomes of the refuge."""

    place: int
    times_s: Floats
    gas: Floats
    smoke_kg_m3: Floats
    shut_s: float
    loss: Loss
    worst_share: Floats  # of any of its limits
    burnt_through_s: float


@dataclass(frozen=True)
class StationState:
    outlook: Outlook
    in_the_open: Loss  # of its boat, or of the station itself if it is no refuge
    hot: Spells
    smoky: Spells
    has_gas: bool  # enough outside it that a little more could matter
    indoors: Indoors | None = None
    # The refuge's loss with the chance of it, with dampers that work and with dampers that fail.
    chances: Sequence[tuple[Loss, float]] = ()


class Exposure:
    """An accident's fields at any points, on one list of times."""

    def __init__(
        self, gas: Gas, gas_until_s: float, fire: Fire | None, smoke: FireSmoke | None,
        explosion: Explosion | None, end_s: float, step_s: float,
    ) -> None:  # fmt: skip
        self._gas, self._gas_until_s, self._fire, self._smoke = gas, gas_until_s, fire, smoke
        self._explosion, self.lit_s = explosion, float(fire.times_s[0]) if fire else math.inf
        starts_s = [0.0, *([self.lit_s, *(one.time_s for one in fire.failures)] if fire else ())]
        fine = [start_s + np.arange(0.0, _FINE_FOR_S, step_s) for start_s in starts_s]
        times_s = np.unique(np.concatenate([*fine, np.arange(0.0, end_s, _COARSE_STEP_S), [end_s]]))
        self.times_s: Floats = times_s[times_s <= end_s]
        self.steps_s = np.diff(self.times_s, append=end_s)
        self._read: dict[bytes, tuple[Floats, ...]] = {}

    def all_at(self, points: Points) -> tuple[Floats, ...]:
        """The gas, smoke, heat and blast. They are kept for other studies that share the accident."""
        if (key := points.positions.tobytes()) not in self._read:
            readers = self.gas, self.smoke_kg_m3, self._heat_w_m2, self._blast_bar
            self._read[key] = tuple(read(points) for read in readers)
        return self._read[key]

    def gas(self, points: Points) -> Floats:
        """A row for each time, as all these readings have."""
        readings, gauge = np.zeros((len(self.times_s), len(points.cells))), self._gas.gauge(points)
        if gauge.peak(self._gas_until_s).any():
            followed = self.times_s <= self._gas_until_s
            readings[followed] = gauge.at(self.times_s[followed, None])
        return readings

    def smoke_kg_m3(self, points: Points) -> Floats:
        if self._smoke is None:
            return np.zeros((len(self.times_s), len(points.cells)))
        own_s = np.array(self._smoke.field.times_s)
        history = self._smoke.field.gauge(points).at(own_s[:, None])
        return np.column_stack([np.interp(self.times_s, own_s, column) for column in history.T])

    def visibility_m(self, smoke_kg_m3: Floats) -> Floats:
        return self._smoke.visibility_m(smoke_kg_m3) if self._smoke else smoke_kg_m3 + CLEAR_VISIBILITY_M

    def _heat_w_m2(self, points: Points) -> Floats:
        if (fire := self._fire) is None or not fire.burning.any():
            return np.zeros((len(self.times_s), len(points.cells)))
        anew = np.flatnonzero((np.diff(fire.flames.shape_of, prepend=-2) != 0).any(axis=0))
        fluxes = [fire.fluxes_w_m2(int(step), points.positions, BEARABLE_W_M2) for step in anew]
        rows = fire.times_s[anew].searchsorted(self.times_s, side="right")
        return np.asarray(np.vstack([np.zeros(len(points.cells)), *fluxes])[rows])

    def _blast_bar(self, points: Points) -> Floats:
        if not (self._fire and self._explosion):
            return np.zeros(len(points.cells))
        return self._explosion.overpressure_pa(points.positions, self._fire.steel, self.lit_s) / 1e5

    def deluge_factors(self, sectors: Floats) -> Floats:
        """By time. It counts only if it covers all these sectors."""
        if self._fire is None:
            return np.ones(len(self.times_s))
        wet = self._fire.deluge_factors(math.inf)[sectors.astype(np.int64)].max()
        return np.where(self.times_s >= self._fire.deluge_s, wet, 1.0)

    def fallen_s(self, place: int) -> float:
        failures = self._fire.failures if self._fire else ()
        return min((one.time_s for one in failures if place in one.target.drops), default=math.inf)

    def summed(self, rates: Floats) -> Floats:
        return np.asarray(np.cumsum(rates * self.steps_s))

    def first(self, causes: dict[str, Flags]) -> Loss:
        return min(
            (Loss(float(self.times_s[own.argmax()]), cause) for cause, own in causes.items() if own.any()),
            default=Loss(),
        )


def station_state(
    site: StationSite, exposure: Exposure, limits: Limits, vapour: Vapour, alarm_s: float, dampers: float
) -> StationState:
    """`dampers` is the draw from 0 to 1 that decides whether they work. Below 0, nothing can shut them."""
    times_s, points = exposure.times_s, site.points
    gas, smoke, heat, blast_bar = exposure.all_at(points)
    fallen = times_s >= exposure.fallen_s(site.place)
    heat = heat if site.refuge else heat * exposure.deluge_factors(site.spots[:, SECTOR])[:, None]
    # The model does not say on which side of a refuge its own boat hangs.
    gas_here, smoke_here, heat_here, bar_here = (
        (np.median if site.refuge else np.max)(one, axis=-1) for one in (gas, smoke, heat, blast_bar)
    )
    visibility_m, too_hot = exposure.visibility_m(smoke_here), heat_here >= limits.open_air_kw_m2 * 1000
    causes = {
        "collapse": fallen,
        "blast": (times_s >= exposure.lit_s) & (bar_here >= limits.blast_bar),
        "heat": too_hot,
        "gas": gas_here >= limits.barring_share(vapour),
        "smoke": visibility_m < limits.visibility_m,
    }
    wrecked = np.logical_or.accumulate(fallen | causes["blast"] | too_hot)
    barred, hot = wrecked | causes["gas"] | causes["smoke"], heat_here >= BEARABLE_W_M2
    indoors, chances, most_gas = None, [], float(gas.max())
    if refuge := site.refuge:
        most_gas = float(exposure.gas(refuge.intakes).max(initial=most_gas))
        works, fails = (
            _indoors(site, exposure, limits, vapour, (gas, smoke, heat, blast_bar), alarm_s, shuts)
            for shuts in (dampers >= 0, False)
        )
        indoors = works if dampers >= refuge.damper_failure else fails
        chances = [(works.loss, 1 - refuge.damper_failure), (fails.loss, refuge.damper_failure)]
        beset = (heat.max(axis=1) >= limits.open_air_kw_m2 * 1000) | causes["gas"] | causes["smoke"]
        hostile = times_s >= indoors.loss.time_s
        threatened = hostile | (indoors.worst_share >= limits.abandon_at_share)
        threatened |= beset & (times_s >= site.endurance_s)
        unbearable = _foul(exposure, limits, vapour, indoors.gas, indoors.smoke_kg_m3, limits.unbearable_fed)
        unbearable |= times_s >= indoors.burnt_through_s
    else:
        dose = exposure.summed(hot * heat_here**DOSE_EXPONENT)
        hostile = too_hot | causes["gas"] | fallen
        fed = limits.abandon_at_share * limits.refuge_fed
        threatened = hostile | (hot & (dose >= SCORCHING_DOSE))
        threatened |= _foul(exposure, limits, vapour, gas_here, smoke_here, fed)
        unbearable = _foul(exposure, limits, vapour, gas_here, smoke_here, limits.unbearable_fed)
        unbearable |= (too_hot & (dose >= SCORCHING_DOSE)) | (
            hot & (dose >= limits.unbearable_heat_dose * DOSE_UNIT)
        )
    return StationState(
        Outlook(*(Spells(times_s, one) for one in (threatened, hostile, unbearable, barred))),
        exposure.first(causes),
        Spells(times_s, hot),
        Spells(times_s, visibility_m < NOTICED_VISIBILITY_M),
        most_gas >= _NOTABLE_SHARE * min(limits.barring_share(vapour), 1 / _per_gas(limits, vapour)),
        indoors,
        chances,
    )


def _per_gas(limits: Limits, vapour: Vapour) -> float:
    """The share of a refuge's limit for each unit of gas in it."""
    by_h2s = 1e6 * vapour.h2s_share / limits.refuge_h2s_ppm
    return max(1 / (limits.refuge_gas_share_of_limit * vapour.lower_limit), by_h2s)


def _fed_rates(gas: Floats, smoke_kg_m3: Floats) -> Floats:
    co_ppm, co2_pct, oxygen_pct = smoke_gases(smoke_kg_m3)
    return fed_per_s(co_ppm, co2_pct, oxygen_pct * (1 - gas))


def _foul(
    exposure: Exposure, limits: Limits, vapour: Vapour, gas: Floats, smoke: Floats, fed: float
) -> Flags:
    """While the air is still bad, and the dose has passed `fed` or there is unbearable H2S."""
    if not (gas.any() or smoke.any()):
        return np.zeros(len(gas), np.bool_)
    rates = _fed_rates(gas, smoke)
    by_dose = (exposure.summed(rates) >= fed) & (rates >= _HARMLESS_FED_S)
    return np.asarray(by_dose | (1e6 * gas * vapour.h2s_share >= limits.unbearable_h2s_ppm))


def _indoors(
    site: StationSite, exposure: Exposure, limits: Limits, vapour: Vapour, at_walls: tuple[Floats, ...],
    alarm_s: float, shuts: bool,
) -> Indoors:  # fmt: skip
    refuge, times_s, (gas, smoke, heat, blast_bar) = site.refuge, exposure.times_s, at_walls
    assert refuge
    drawn, shut_s = np.zeros((2, len(times_s), 1)), 0.0
    if len(refuge.intakes.cells):
        drawn = np.array([exposure.gas(refuge.intakes), exposure.smoke_kg_m3(refuge.intakes)])
        sensed = (drawn[0] >= noticed_share(vapour)) | (
            exposure.visibility_m(drawn[1]) < NOTICED_VISIBILITY_M
        )
        sensed_s = min(
            exposure.first({"": sensed.any(axis=1)}).time_s, alarm_s if refuge.shuts_on_alarm else math.inf
        )
        shut_s = sensed_s + refuge.damper_s if shuts else math.inf
    heated_s = exposure.summed(heat.max(axis=1) >= limits.refuge_heat_kw_m2 * 1000)
    breaches = {
        "collapse": 1.0 * (times_s >= exposure.fallen_s(site.place)),
        "blast": 1.0 * (times_s >= exposure.lit_s) * (blast_bar.max() >= limits.refuge_blast_bar),
        "heat": heated_s / max(limits.refuge_heat_s, 1e-9),
    }
    breached = times_s >= exposure.first({cause: share >= 1 for cause, share in breaches.items()}).time_s
    worst = max(1, round(_WINDWARD_SHARE * gas.shape[1]))
    inside = []
    for at_intakes, outside in zip(drawn, (gas, smoke), strict=True):
        leaking = np.sort(outside, axis=1)[:, -worst:].mean(axis=1)
        rates = max(refuge.ventilation_per_hour, refuge.air_changes_per_hour), refuge.air_changes_per_hour
        own = inside_concentration(times_s, at_intakes.mean(axis=1), leaking, shut_s, *rates)
        inside.append(np.where(breached, leaking, own))
    _, co2_pct, oxygen_pct = smoke_gases(inside[1])
    by_smoke = [
        exposure.summed(_fed_rates(*inside)) / limits.refuge_fed,
        co2_pct / limits.refuge_co2_pct,
        (OXYGEN_PCT - oxygen_pct) / (OXYGEN_PCT - limits.refuge_oxygen_pct),
        limits.refuge_visibility_m / exposure.visibility_m(inside[1]),
    ]
    shares = {**breaches, "gas": inside[0] * _per_gas(limits, vapour), "smoke": np.max(by_smoke, axis=0)}
    # Air that comes in through a breach is not the cause.
    loss = exposure.first(
        {cause: (share >= 1) & ~(breached & (cause in ("gas", "smoke"))) for cause, share in shares.items()}
    )
    burnt_through_s = exposure.first({"": breaches["heat"] >= 1}).time_s
    return Indoors(
        site.place,
        times_s,
        inside[0],
        inside[1],
        shut_s,
        loss,
        np.max(list(shares.values()), axis=0),
        burnt_through_s,
    )
