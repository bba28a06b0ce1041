"""What an accident asks of a model of dispersion."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from ...core.arrays import Flags, Floats, Ints
from ...geometry.zones import Zone

# A wind is never less than this, in m/s: sun, hot equipment and cooling fans keep the air moving. Assumed.
CALM_M_S = 0.5


@dataclass(frozen=True, eq=False)
class Module:
    """An area as OPHRA's ventilated duct."""

    zone: Zone
    centre: Floats  # in plan
    axis: Floats  # a unit vector in plan
    size_m: tuple[float, float, float]  # along the axis, across, up
    openness: float


@dataclass(frozen=True)
class Vapour:
    """What a section puts into the air."""

    molar_mass_kg_mol: float
    lower_limit: float
    upper_limit: float
    h2s_share: float  # by mole
    share_of_leak: float  # by mass
    speed_m_s: float  # in the hole
    thrust_m_s: float  # N for each kg/s that leaks


@dataclass(frozen=True)
class GasLeak:
    """What a model of dispersion must know of a leak before it follows the gas."""

    vapour: Vapour
    at: Floats
    direction: Floats
    wind_m_s: Floats  # in plan, the way it blows; never less than CALM_M_S
    floor_m: float
    module: Module | None
    faintest_share: float  # by volume: thinner gas need not be followed


class SmokeSource(NamedTuple):
    """One flame, as its smoke starts."""

    at: Floats  # where the flame ends
    fuel_kg_s: float
    heat_w: float
    radius_m: float


class Points(NamedTuple):
    """Positions, with what a model needs in order to read its fields there."""

    positions: Floats
    cells: Ints


@dataclass(frozen=True)
class BurningCloud:
    """The connected flammable gas at ignition. The arrays have a row for each piece of it."""

    flammable_m3: float
    centre: Floats  # a position in the cloud, near its middle
    holds: Callable[[Points], Flags]
    positions: Floats
    volumes_m3: Floats
    obstacle_m2_m3: Floats  # the modelled obstacles' surface in each m3
    blockage_ratio: Floats
    roofed: Flags
    over_deck: Flags


class Gauge(Protocol):
    """Reads a concentration at some points: gas as a share by volume, smoke as kg of burnt fuel in a m3."""

    def now(self) -> Floats: ...

    def at(self, times_s: Floats) -> Floats:
        """`times_s` has one time for each point, or is a column of times for all of them."""

    def peak(self, until_s: float) -> Floats: ...


class Gas(Protocol):
    """The gas of one leak, which is followed step by step."""

    times_s: list[float]

    def advance(self, until_s: float, gas_kg: float) -> None:
        """One step, in which `gas_kg` leaks."""

    def gauge(self, points: Points) -> Gauge: ...

    def volumes_m3(self) -> tuple[float, float]:
        """Now: the volume above the lower limit, and the volume between the limits."""

    def burn(self) -> BurningCloud | None:
        """Ignite the gas now. What burns is gone afterwards."""

    def balance_kg(self) -> dict[str, float]:
        """Where the gas that has leaked is now. Empty if the model does not keep a balance."""

    @property
    def is_enclosed(self) -> bool:
        """Whether the wind hardly reaches the leak, so that gas can drive out the air."""


class Smoke(Protocol):
    """The smoke of one accident's fires, which is followed step by step."""

    times_s: list[float]

    def advance(self, until_s: float, sources: Sequence[SmokeSource]) -> None: ...

    def gauge(self, points: Points) -> Gauge: ...


class Dispersion(Protocol):
    """A model of dispersion for one installation. It starts the gas and the smoke of each accident."""

    name: str

    def locate(self, positions: Floats) -> Points: ...

    def gas(self, leak: GasLeak) -> Gas: ...

    def smoke(self, wind_m_s: Floats, from_s: float, faintest_kg_m3: float) -> Smoke: ...

    def air_m_s(self, leak: GasLeak, positions: Floats) -> Floats:
        """The air's velocity at some positions, in the leak's wind."""
