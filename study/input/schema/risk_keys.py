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
    ] = Field(description="Absolute pressure, in bar. To convert from barg, add 1.01325.")
    temperature_c: Annotated[Uncertain, bounded(-ZERO_CELSIUS_K, 2000, above=True)] | None = Field(
        default=None, description="Temperature, in degrees Celsius. Required for gas."
    )
    molar_mass_g_mol: Annotated[Uncertain, bounded(2, 1000)] | None = Field(
        default=None, description="Molar mass, in g/mol. Required for gas."
    )
    compressibility: Annotated[Uncertain, bounded(0.1, 3)] = Field(
        default=1.0, description="Compressibility factor Z of the gas. It is 1 for an ideal gas."
    )
    heat_capacity_ratio: Annotated[Uncertain, bounded(1, 3, above=True)] | None = Field(
        default=None, description="Ratio of the heat capacities, Cp/Cv. Required for gas."
    )
    liquid_density_kg_m3: Annotated[Uncertain, bounded(50, 3000)] | None = Field(
        default=None, description="Density of the liquid, in kg/m3. Required for liquid."
    )
    lower_flammable_limit: Annotated[Number, Field(gt=0, lt=1)] | None = Field(
        default=None,
        description="Lower flammable limit, as a volume fraction in air. "
        "If omitted, it follows the molar mass.",
    )
    upper_flammable_limit: Annotated[Number, Field(gt=0, le=1)] | None = Field(
        default=None,
        description="Upper flammable limit, as a volume fraction in air. "
        "If omitted, it follows the molar mass.",
    )
    h2s_ppm: Annotated[Number, Field(ge=0, le=1e6)] = Field(
        default=0.0, description="Hydrogen sulphide in the gas, in ppm by mole. Used in simulated accidents."
    )
    heat_of_combustion_mj_kg: Annotated[Number, Field(gt=0, le=150)] = Field(
        default=48.0, description="Heat of combustion, in MJ/kg. Used in simulated accidents."
    )
    fuel: Annotated[Literal["clean", "smoky"], Lowercase] | None = Field(
        default=None,
        description="How the liquid burns in simulated accidents. If omitted, it is 'clean' below 600 kg/m3.",
    )

    @model_validator(mode="after")
    def _limits_in_order(self) -> Self:
        if self.lower_flammable_limit and self.upper_flammable_limit:
            check_rising("the flammable limits", [self.lower_flammable_limit, self.upper_flammable_limit])
        return self


class Section(Tagged):
    area: Tag = Field(description="Tag of the area that contains the section.")
    stream: Tag = Field(description="Tag of the stream in the section.")
    phase: Annotated[Phase, Lowercase] = Field(description="Phase of the fluid that leaks.")
    gas_mass_fraction: UncertainShare | None = Field(
        default=None,
        description="For two-phase only, and then required: share of the mass that is gas, from 0 to 1.",
    )
    liquid_head_m: UncertainNonNegative = Field(
        default=0.0, description="Height of the liquid above the hole, in m."
    )
    ignition_curve: Tag | None = Field(
        default=None,
        description="Name or number of a built-in ignition curve, or the tag of your own. If omitted, "
        "Offshore Process Gas Typical is used, or Offshore Process Liquid for a liquid.",
    )
    liquid_ignition_curve: Tag | None = Field(
        default=None,
        description="For two-phase only: ignition curve of the liquid part. If omitted, Offshore Process "
        "Liquid is used.",
    )
    two_phase_rule: Annotated[TwoPhaseRule, Lowercase] | None = Field(
        default=None,
        description="For two-phase only: how the gas and liquid ignition probabilities are combined. If "
        "omitted, risk.two_phase_rule is used.",
    )
    frequencies_per_year: list[UncertainNonNegative] | None = Field(
        default=None,
        description="Leak frequency for each hole size, per year. It is added to the frequency from parts.",
    )
    inventory: Tag | None = Field(
        default=None,
        description="Tag of the inventory that supplies a leak. Required for simulated accidents.",
    )
    at: Point | None = Field(
        default=None,
        description="Position [x, y, z] of simulated leaks, in m. If omitted, they are anywhere in the area.",
    )
    leaks_from: list[Tag] = Field(
        default=[],
        description="Names of the model's parts on whose surface simulated leaks lie. * matches any text.",
    )

    @model_validator(mode="after")
    def _fits_its_phase(self) -> Self:
        if self.at and self.leaks_from:
            raise ValueError("give either at or leaks_from")
        if self.phase == "two-phase" and self.gas_mass_fraction is None:
            raise ValueError("a two-phase section needs gas_mass_fraction, from 0 to 1")
        for key in ("gas_mass_fraction", "liquid_ignition_curve", "two_phase_rule"):
            if self.phase != "two-phase" and getattr(self, key) is not None:
                raise ValueError(f'{key} needs phase = "two-phase"')
        return self


class Parts(Table):
    section: Tag = Field(description="Tag of the section that contains the parts.")
    equipment: Tag = Field(description="Type of equipment, as named in the leak frequency table.")
    size_mm: Positive = Field(description="Diameter of the part, in mm.")
    count: UncertainNonNegative = Field(description="Number of parts. For pipe, the length in m.")


class IgnitionCurve(Tagged):
    points: (
        Annotated[list[tuple[Positive, Annotated[Number, Field(gt=0, le=1)]]], Field(min_length=2)] | None
    ) = Field(
        default=None,
        description="Points [release rate in kg/s, ignition probability] in rising order. Give this or "
        "blend.",
    )
    blend: dict[Tag, UncertainNonNegative] | None = Field(
        default=None,
        description="Weights by curve name. The result is the weighted mean of those curves. Give this or "
        "points.",
    )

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
    jet: UncertainShare = Field(
        default=GAS_SHARES["jet"], description="Share of ignited gas leaks that give a jet fire, from 0 to 1."
    )
    flash: UncertainShare = Field(
        default=GAS_SHARES["flash"],
        description="Share of ignited gas leaks that give a flash fire, from 0 to 1.",
    )


class LiquidShares(_Shares):
    jet: UncertainShare = Field(
        default=LIQUID_SHARES["jet"],
        description="Share of ignited liquid leaks that give a jet fire, from 0 to 1.",
    )
    pool: UncertainShare = Field(
        default=LIQUID_SHARES["pool"],
        description="Share of ignited liquid leaks that give a pool fire, from 0 to 1.",
    )
    flash: UncertainShare = Field(
        default=LIQUID_SHARES["flash"],
        description="Share of ignited liquid leaks that give a flash fire, from 0 to 1.",
    )


class Immediate(Table):
    constant: UncertainShare = Field(
        default=0.0, description="Fixed part of the probability of immediate ignition, from 0 to 1."
    )
    share: UncertainShare = Field(
        default=0.0,
        description="Share of the total ignition probability that is added to constant, from 0 to 1.",
    )


class IgnitionTiming(Table):
    times_s: Annotated[list[Positive], Field(min_length=1)] = Field(
        default=list(Timing().times_s), description="Times after the leak in rising order, in s."
    )
    cumulative_shares: list[Share] = Field(
        default=list(Timing().shares),
        description="Share of all ignitions that have occurred by each of times_s, from 0 to 1.",
    )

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
    ] = Field(default=[7.0, 36.0, 110.0], description="Representative hole diameter of each band, in mm.")
    hole_bands_from_mm: list[Positive] | None = Field(
        default=None,
        description="Hole diameter at which each band starts, in mm. If omitted, [1, 10, 50] is used if the "
        "hole sizes fit these bands.",
    )
    discharge_coefficient: Annotated[Uncertain, bounded(0, 1, above=True)] = Field(
        default=0.62,
        description="Discharge coefficient of a hole, up to 1, for gas and liquid. If it is omitted, "
        "simulated accidents use 0.85 for gas.",
    )
    gas_discharge_coefficient: Annotated[Uncertain, bounded(0, 1, above=True)] | None = Field(
        default=None, description="Discharge coefficient for gas alone. It overrides discharge_coefficient."
    )
    liquid_discharge_coefficient: Annotated[Uncertain, bounded(0, 1, above=True)] | None = Field(
        default=None,
        description="Discharge coefficient for liquid alone. It overrides discharge_coefficient.",
    )
    flash_burns_back: bool = Field(
        default=False,
        description="If true, a flash fire of gas in the static model burns back to a jet, and the larger "
        "of the "
        "two counts.",
    )
    burning_rate_kg_m2_s: UncertainPositive = Field(
        default=0.05,
        description="Burning rate of a pool fire, in kg per m2 and second. "
        "If it is omitted, simulated accidents use 0.14 for a clean fuel.",
    )
    rotation: Annotated[Uncertain, bounded(0, 1, above=True)] = Field(
        default=0.4, description="Share of the year that one person is on board, up to 1."
    )
    frequency_factor: UncertainNonNegative = Field(
        default=1.0, description="Factor on the leak frequencies of all sections."
    )
    ignition_factor: UncertainNonNegative = Field(
        default=1.0, description="Factor on all ignition probabilities."
    )
    two_phase_rule: Annotated[TwoPhaseRule, Lowercase] = Field(
        default="independent",
        description="How the gas and liquid ignition probabilities of a two-phase leak are combined.",
    )
    leak_frequency_table: str | None = Field(
        default=None, description="Path of your own leak frequency table. If omitted, IOGP 434-01 is used."
    )
    gas_shares: GasShares = Field(
        default=GasShares(), description="Shares of the fire types for ignited gas leaks. They must sum to 1."
    )
    liquid_shares: LiquidShares = Field(
        default=LiquidShares(),
        description="Shares of the fire types for ignited liquid leaks. They must sum to 1.",
    )
    immediate_ignition: Immediate | None = Field(
        default=None,
        description="Probability of immediate ignition: constant + share x P, and at most P, where P is the "
        "total ignition probability. If omitted, only ignition_timing is used.",
    )
    ignition_timing: IgnitionTiming = Field(
        default=IgnitionTiming(),
        description="Distribution of the time from the leak to ignition. The default is from UKOOA.",
    )

    @property
    def bands_from_mm(self) -> list[float] | None:
        """The start of each band: as given, or 1, 10 and 50 mm. None if the hole sizes do not fit."""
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
    individual_risk_per_year: Positive = Field(
        default=1e-3, description="Highest acceptable individual risk of death, per year."
    )
    pll_per_year: Positive | None = Field(
        default=None, description="Highest acceptable potential loss of life (PLL), in deaths per year."
    )
    far: Positive | None = Field(
        default=None,
        description="Highest acceptable fatal accident rate (FAR), in deaths per 100 million exposed hours.",
    )
    refuge_per_year: Positive = Field(
        default=1e-3,
        description="Highest acceptable frequency of losing a refuge within its endurance, per year.",
    )
    escape_per_year: Positive = Field(
        default=1e-4,
        description="Highest acceptable frequency at which an area loses every way out, per year.",
    )
    escape_counts_own_area: bool = Field(
        default=False, description="If true, that frequency also counts the leaks in the area itself."
    )
    evacuation_per_year: Positive = Field(
        default=1e-4, description="Highest acceptable frequency of losing a boat before its launch, per year."
    )
    escalation_per_year: Positive = Field(
        default=1e-4,
        description="Highest acceptable frequency at which fire escalates out of an area, per year.",
    )


class Case(Tagged):
    vary: Annotated[Tags, Field(min_length=1)] = Field(
        description="Inputs that vary in this case, named as in samples.csv. * is a wildcard. All others "
        "stay fixed."
    )


class Uncertainty(Table):
    samples: Annotated[Count, Field(le=MAX_SAMPLES)] = Field(
        default=0, description="Number of Monte Carlo samples that 'run' takes. 0 means none."
    )
    method: Annotated[Method, Lowercase] = Field(default="latin-hypercube", description="Sampling method.")
    muster_runs: Annotated[Count, Field(ge=1, le=MAX_RUNS)] = Field(
        default=1, description="Number of musters to simulate. The samples draw from their manning matrices."
    )
    sobol_samples: Literal[0, 256, 512, 1024, 2048, 4096, 8192, 16384] = Field(
        default=2048,
        description="Number of base samples for the Sobol sensitivity indices. 0 means no indices.",
    )
    cases: list[Case] = Field(
        default=[], description="Extra calculations, in each of which only some inputs vary."
    )
