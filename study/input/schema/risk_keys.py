"""Keys for the process and the static risk."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from ....core.keys import (
    Count,
    Lowercase,
    Number,
    Point,
    Positive,
    Share,
    Table,
    Tag,
    Tagged,
    Tags,
    check_rising,
)
from ....engine.frequencies.ignition import Timing, TwoPhaseRule
from ....engine.physics.constants import AMBIENT_PA, ZERO_CELSIUS_K
from ....engine.process import Phase
from ....engine.static.pll import GAS_SHARES, LIQUID_SHARES
from ....engine.uncertainty.sampling import Method
from ...limits import MAX_RUNS, MAX_SAMPLES
from .spreads import Uncertain, UncertainNonNegative, UncertainPositive, UncertainShare, bounded, nominal


class Stream(Tagged):
    pressure_bara: Annotated[
        Uncertain, bounded(AMBIENT_PA / 1e5, 5000, why=", the ambient pressure. For barg, add 1.01325")
    ]
    temperature_c: Annotated[Uncertain, bounded(-ZERO_CELSIUS_K, 2000, above=True)] | None = None
    molar_mass_g_mol: Annotated[Uncertain, bounded(2, 1000)] | None = None
    compressibility: Annotated[Uncertain, bounded(0.1, 3)] = 1.0
    heat_capacity_ratio: Annotated[Uncertain, bounded(1, 3, above=True)] | None = None
    liquid_density_kg_m3: Annotated[Uncertain, bounded(50, 3000)] | None = None
    lower_flammable_limit: Annotated[Number, Field(gt=0, lt=1)] = 0.05
    upper_flammable_limit: Annotated[Number, Field(gt=0, le=1)] = 0.15
    heat_of_combustion_mj_kg: Annotated[Number, Field(gt=0, le=150)] = 48.0

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        check_rising("the flammable limits", [self.lower_flammable_limit, self.upper_flammable_limit])
        return self


class Section(Tagged):
    area: Tag
    stream: Tag
    phase: Annotated[Phase, Lowercase]
    gas_mass_fraction: UncertainShare | None = None
    liquid_head_m: UncertainNonNegative = 0.0
    ignition_curve: Tag | None = None
    liquid_ignition_curve: Tag | None = None
    two_phase_rule: Annotated[TwoPhaseRule, Lowercase] | None = None
    frequencies_per_year: list[UncertainNonNegative] | None = None
    inventory: Tag | None = None
    at: Point | None = None

    @model_validator(mode="after")
    def _fits_its_phase(self) -> Self:
        if self.phase == "two-phase" and self.gas_mass_fraction is None:
            raise ValueError("a two-phase section needs gas_mass_fraction, from 0 to 1")
        for key in ("gas_mass_fraction", "liquid_ignition_curve", "two_phase_rule"):
            if self.phase != "two-phase" and getattr(self, key) is not None:
                raise ValueError(f'{key} needs phase = "two-phase"')
        return self


class Parts(Table):
    section: Tag
    equipment: Tag
    size_mm: Positive
    count: UncertainNonNegative


class IgnitionCurve(Tagged):
    points: (
        Annotated[list[tuple[Positive, Annotated[Number, Field(gt=0, le=1)]]], Field(min_length=2)] | None
    ) = None
    blend: dict[Tag, UncertainNonNegative] | None = None

    @model_validator(mode="after")
    def _has_one_form(self) -> Self:
        if (self.points is None) == (self.blend is None):
            raise ValueError(
                "give either points = [[kg/s, probability], ...] or blend = { curve = weight, ... }"
            )
        if self.points:
            check_rising("the rates", [rate for rate, _ in self.points])
            check_rising("the probabilities", [probability for _, probability in self.points], strictly=False)
        elif not any(map(nominal, (self.blend or {}).values())):
            raise ValueError("blend needs a weight above 0")
        return self


class _Shares(Table):
    @model_validator(mode="after")
    def _sum_to_one(self) -> Self:
        total = sum(nominal(share) for _, share in self)
        if abs(total - 1) > 0.02:
            raise ValueError(f"the shares sum to {total:g}. Give all of them, so that they sum to 1")
        return self


class GasShares(_Shares):
    jet: UncertainShare = GAS_SHARES["jet"]
    flash: UncertainShare = GAS_SHARES["flash"]


class LiquidShares(_Shares):
    jet: UncertainShare = LIQUID_SHARES["jet"]
    pool: UncertainShare = LIQUID_SHARES["pool"]
    flash: UncertainShare = LIQUID_SHARES["flash"]


class Immediate(Table):
    constant: UncertainShare = 0.0
    share: UncertainShare = 0.0


class IgnitionTiming(Table):
    times_s: Annotated[list[Positive], Field(min_length=1)] = list(Timing().times_s)
    cumulative_shares: list[Share] = list(Timing().shares)

    @model_validator(mode="after")
    def _is_cumulative(self) -> Self:
        if len(self.times_s) != len(self.cumulative_shares):
            raise ValueError("give one cumulative share for each time")
        check_rising("times_s", self.times_s)
        check_rising("cumulative_shares", self.cumulative_shares, strictly=False)
        return self


class Risk(Table):
    hole_sizes_mm: Annotated[
        list[Annotated[Uncertain, bounded(0, 3000, above=True)]], Field(min_length=1)
    ] = [7.0, 36.0, 110.0]
    hole_bands_from_mm: list[Positive] | None = None
    discharge_coefficient: Annotated[Uncertain, bounded(0, 1, above=True)] = 0.62
    burning_rate_kg_m2_s: UncertainPositive = 0.05
    rotation: Annotated[Uncertain, bounded(0, 1, above=True)] = 0.4
    frequency_factor: UncertainNonNegative = 1.0
    ignition_factor: UncertainNonNegative = 1.0
    two_phase_rule: Annotated[TwoPhaseRule, Lowercase] = "independent"
    leak_frequency_table: str | None = None
    gas_shares: GasShares = GasShares()
    liquid_shares: LiquidShares = LiquidShares()
    immediate_ignition: Immediate | None = None
    ignition_timing: IgnitionTiming = IgnitionTiming()

    @property
    def bands_from_mm(self) -> list[float] | None:
        """As given, or the thesis's bands if the hole sizes fit them."""
        bands = self.hole_bands_from_mm or [1.0, 10.0, 50.0]
        holes = [nominal(hole) for hole in self.hole_sizes_mm]
        fits = len(bands) == len(holes) and all(
            low <= hole <= high
            for low, hole, high in zip(bands, holes, [*bands[1:], float("inf")], strict=True)
        )
        return bands if fits else None

    @model_validator(mode="after")
    def _holes_lie_in_their_bands(self) -> Self:
        check_rising("hole_bands_from_mm", self.hole_bands_from_mm or [])
        if self.hole_bands_from_mm is not None and self.bands_from_mm is None:
            raise ValueError(
                "hole_bands_from_mm needs one start for each hole size, with the size inside its band"
            )
        return self


class Criteria(Table):
    individual_risk_per_year: Positive = 1e-3
    pll_per_year: Positive | None = None
    far: Positive | None = None


class Case(Tagged):
    vary: Annotated[Tags, Field(min_length=1)]


class Uncertainty(Table):
    samples: Annotated[Count, Field(le=MAX_SAMPLES)] = 0
    method: Annotated[Method, Lowercase] = "latin-hypercube"
    muster_runs: Annotated[Count, Field(ge=1, le=MAX_RUNS)] = 1
    sobol_samples: Literal[0, 256, 512, 1024, 2048, 4096, 8192, 16384] = 2048
    cases: list[Case] = []
