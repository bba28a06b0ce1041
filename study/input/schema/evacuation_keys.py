"""Keys for when a refuge or a boat is lost, and for abandonment and rescue."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from ....core.keys import NonNegative, Number, Point, Positive, Share, Table, check_box
from ...limits import MAX_SIMULATED_S

_Seconds = Annotated[Number, Field(ge=0, le=MAX_SIMULATED_S)]
_Chances = tuple[Share, Share, Share, Share]
_BANDS = "at Beaufort 0-3, 4-6, 7-9 and above"


class Envelope(Table):
    min: Point = Field(description="Corner [x, y, z] with the lowest coordinates, in m.")
    max: Point = Field(description="Corner [x, y, z] with the highest coordinates, in m.")

    @model_validator(mode="after")
    def _is_a_box(self) -> Self:
        check_box(self.min, self.max)
        return self


class Impairment(Table):
    open_air_kw_m2: Positive = Field(
        default=4.7, description="Heat at which a boat or a station in the open is lost, in kW/m2."
    )
    visibility_m: Annotated[Number, Field(ge=0, le=20)] = Field(
        default=3.0, description="Visibility below which a route or a boat is lost to smoke, in m."
    )
    h2s_ppm: Positive = Field(
        default=100.0,
        description="H2S at which a route or a boat is lost, in ppm. Gas at its lower limit does the same.",
    )
    blast_bar: Positive = Field(default=0.3, description="Overpressure at which a boat is lost, in bar.")
    refuge_gas_share_of_limit: Annotated[Number, Field(ge=0.1, le=1)] = Field(
        default=0.5, description="Gas at which a refuge is lost, as a share of the lower flammable limit."
    )
    refuge_h2s_ppm: Annotated[Number, Field(ge=10)] = Field(
        default=50.0, description="H2S at which a refuge is lost, in ppm."
    )
    refuge_fed: Annotated[Number, Field(gt=0, le=1)] = Field(
        default=0.3, description="Fractional effective dose of smoke at which a refuge is lost."
    )
    refuge_oxygen_pct: Annotated[Number, Field(ge=0, le=20)] = Field(
        default=17.0, description="Oxygen below which a refuge is lost, in percent."
    )
    refuge_co2_pct: Positive = Field(
        default=3.0, description="Carbon dioxide at which a refuge is lost, in percent."
    )
    refuge_visibility_m: Annotated[Number, Field(ge=0, le=20)] = Field(
        default=0.0, description="Visibility below which a refuge is lost, in m. 0 sets no limit."
    )
    refuge_heat_kw_m2: Positive = Field(
        default=37.5, description="Heat on a refuge's wall that counts towards refuge_heat_s, in kW/m2."
    )
    refuge_heat_s: _Seconds = Field(
        default=900.0, description="Time in that heat after which a refuge is lost, in s."
    )
    refuge_blast_bar: Positive = Field(
        default=0.3, description="Overpressure on a refuge's wall at which it is lost, in bar."
    )


class Evacuation(Table):
    headcount_s: _Seconds = Field(
        default=120.0, description="Time from the last arrival until the headcount is complete, in s."
    )
    longest_headcount_s: _Seconds = Field(
        default=900.0, description="Time from the alarm for which a missing person is waited for, in s."
    )
    decision_s: _Seconds = Field(default=60.0, description="Time to decide on abandonment, in s.")
    abandon_at_share: Annotated[Number, Field(gt=0, le=1)] = Field(
        default=0.7, description="Share of any of its limits at which a refuge is to be abandoned."
    )
    longest_wait_s: _Seconds = Field(
        default=600.0, description="Longest time for which a boat waits for more people, in s."
    )
    away_within_s: Positive = Field(
        default=600.0, description="Time from the order within which all must be away in a muster, in s."
    )
    unbearable_fed: Annotated[Number, Field(gt=0, le=1)] = Field(
        default=0.5, description="Dose of smoke at which people with no other way take to the sea."
    )
    unbearable_h2s_ppm: Positive = Field(
        default=500.0, description="H2S at which people with no other way take to the sea, in ppm."
    )
    unbearable_heat_dose: Positive = Field(
        default=1000.0,
        description="Heat dose at which people with no other way take to the sea, in (kW/m2)^(4/3) s.",
    )
    breached_refuge_s: _Seconds = Field(
        default=600.0, description="Time for which people survive in a refuge that is lost to heat, in s."
    )
    davit_success: _Chances = Field(
        default=(0.8, 0.6, 0.1, 0.05), description=f"Chance that a launch by davit succeeds, {_BANDS}."
    )
    free_fall_success: _Chances = Field(
        default=(0.95, 0.9, 0.75, 0.4), description=f"Chance that a free-fall launch succeeds, {_BANDS}."
    )
    raft_success: _Chances = Field(
        default=(0.8, 0.6, 0.1, 0.05), description=f"Chance that a raft is launched and boarded, {_BANDS}."
    )
    launch_in_heat_factor: Share = Field(
        default=0.8, description="Factor on the chance of a launch in heat of 1.6 kW/m2 or more."
    )
    launch_in_smoke_factor: Share = Field(
        default=0.8, description="Factor on the chance of a launch where one sees less than 10 m."
    )
    failed_launch_fatality: Share = Field(
        default=0.05, description="Chance of death for each person in a launch that fails."
    )
    boat_fatality: Share = Field(
        default=0.002, description="Chance of death between a good launch of a lifeboat and a safe place."
    )
    fall_fatality: Share = Field(
        default=0.2, description="Chance of death in the fall, for someone whose deck or bridge collapses."
    )
    first_pickup_s: tuple[NonNegative, NonNegative, NonNegative, NonNegative] = Field(
        default=(1200.0, 1800.0, 3600.0, 7200.0),
        description=f"Time until the first person is picked up from the sea, in s, {_BANDS}.",
    )
    next_pickup_s: NonNegative = Field(default=60.0, description="Time to pick up each further person, in s.")
    drowning: _Chances = Field(
        default=(0.02, 0.05, 0.25, 0.5),
        description=f"Chance of death by cold shock or waves on entering the sea, {_BANDS}.",
    )
    survival_s: tuple[Positive, Positive] = Field(
        default=(3600.0, 10800.0),
        description="Shortest and longest time for which people survive in the water, in s.",
    )
    raft_protection: Annotated[Number, Field(ge=1)] = Field(
        default=5.0,
        description="A raft multiplies the time of survival by this, and divides the chance of drowning.",
    )

    @model_validator(mode="after")
    def _survival_rises(self) -> Self:
        if self.survival_s[0] > self.survival_s[1]:
            raise ValueError("survival_s must give the shortest time first")
        return self
