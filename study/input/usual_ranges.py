"""The usual range of every quantity in a study or a layout, and the slips that lead out of it.

The ranges are assumed. They are wide, so that real offshore values lie inside. They change no result.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from ...engine.physics.constants import ZERO_CELSIUS_K


@dataclass(frozen=True)
class Slip:
    condition: str  # follows "If"
    meant: Callable[[float], float]


def _in(unit: str, factor: float) -> Slip:
    return Slip(f"it is in {unit}", lambda value: value * factor)


def _with_minus(value: float) -> float:
    return value / 100.0 ** math.floor(math.log10(value)) if 10 <= value < 1e30 else math.nan


_KELVIN = Slip("it is in kelvin", lambda value: value - ZERO_CELSIUS_K)
_FAHRENHEIT = Slip("it is in Fahrenheit", lambda value: (value - 32) / 1.8)
_MINUS = Slip("its exponent has lost a minus sign", _with_minus)
_PERIOD = Slip("it is the years between events", lambda value: 1 / value)
_SHARE = Slip("it is a share", lambda value: value * 100)
_PERCENT, _MM, _CM = _in("percent", 0.01), _in("millimetres", 1e-3), _in("centimetres", 0.01)
_MINUTES, _HOURS, _MS = _in("minutes", 60), _in("hours", 3600), _in("milliseconds", 1e-3)
_KM_H, _KPA, _PA = _in("km/h", 1 / 3.6), _in("kPa", 0.01), _in("Pa", 1e-5)
_PSI, _TONNES = _in("psi", 0.0689476), _in("tonnes", 1e3)
_BORE = (_in("inches", 25.4), _in("metres", 1e3))


class Usual:
    """The likeliest slip comes first."""

    def __init__(self, low: float, high: float, unit: str = "", *slips: Slip) -> None:
        self.low, self.high, self.unit, self.slips = low, high, unit, slips

    def holds(self, value: float) -> bool:
        """Zero is taken to be deliberate, since no wrong unit gives it."""
        return value == 0 or self.low <= value <= self.high

    def mends(self, value: float) -> list[tuple[Slip, float]]:
        """The slips that would bring the value into the range, each with the value that was meant."""
        tried = [(slip, slip.meant(value)) for slip in self.slips if value]
        return [(slip, meant) for slip, meant in tried if self.low <= meant <= self.high]


def _metres(low: float, high: float) -> Usual:
    return Usual(low, high, "m", _MM, _CM, _in("feet", 0.3048))


def _seconds(low: float, high: float) -> Usual:
    return Usual(low, high, "s", _MINUTES, _HOURS, _MS)


def _share(low: float, high: float) -> Usual:
    return Usual(low, high, "", _PERCENT, Slip("it was divided by 100 twice", _SHARE.meant))


def _yearly(high: float) -> Usual:
    return Usual(0, high, "a year", _MINUS, _PERIOD)


INSTRUMENT_BORE = Usual(3, 2000, "mm", *_BORE)
LARGEST_INCHES = 48
SMALL_BORES_MM = {15, 20, 25, 32, 40}
TABULATED_BORE = Usual(LARGEST_INCHES, 2000, "mm", *_BORE)
ANY_SHARE = _share(0, 1)
PART_FREQUENCY = _yearly(0.1)
SHAPE_LENGTH, SHAPE_HEIGHT = _metres(0, 1000), _metres(0, 150)
# A shape that only selects floor may be drawn far larger than the floor.
SELECTION_SIZE = _metres(0, 2500)
MUSTER_TIME, MATRIX_STEP = _seconds(30, 7200), _seconds(0.99, 3600)

# A name is `key`, or `Table.key`, which wins. A list of pairs has one range for each half.
_RANGES: dict[str, Usual | tuple[Usual, Usual]] = {
    # The process.
    "pressure_bara": Usual(1, 1400, "bara", _KPA, _PA, _PSI, _in("MPa", 10)),
    "temperature_c": Usual(-170, 250, "C", _KELVIN, _FAHRENHEIT),
    "molar_mass_g_mol": Usual(2, 600, "g/mol", _in("kg/mol", 1e3)),
    "compressibility": Usual(0.2, 2.5, "", _PERCENT),
    "heat_capacity_ratio": Usual(1, 2.2),
    "liquid_density_kg_m3": Usual(300, 2000, "kg/m3", _in("g/cm3", 1e3), _in("lb/ft3", 16.0185)),
    "lower_flammable_limit": _share(0.004, 0.16),
    "upper_flammable_limit": _share(0.03, 0.8),
    "Stream.h2s_ppm": Usual(0.5, 5e5, "ppm", _in("mole fraction", 1e6), _in("percent", 1e4)),
    "heat_of_combustion_mj_kg": Usual(10, 145, "MJ/kg", _in("kJ/kg", 1e-3), _in("J/kg", 1e-6)),
    "liquid_head_m": _metres(0, 100),
    "frequencies_per_year": _yearly(0.5),
    "leaks_per_year": _yearly(1),
    "size_mm": Usual(12.5, 2000, "mm", *_BORE),
    "Parts.count": Usual(0, 5000, "", Slip("it is a length in millimetres", _MM.meant)),
    "gas_kg": Usual(5, 5e6, "kg", _TONNES),
    "liquid_kg": Usual(25, 4e8, "kg", _TONNES),
    "feed_kg_s": Usual(0, 2000, "kg/s", _in("kg/h", 1 / 3600)),
    "rate_kg_s": Usual(0.001, 2000, "kg/s", _in("kg/h", 1 / 3600)),
    "blowdown_orifice_mm": Usual(3, 400, "mm", *_BORE),
    # The static risk.
    "hole_sizes_mm hole_mm": Usual(1, 1200, "mm", *_BORE),
    "hole_bands_from_mm": Usual(0.5, 1200, "mm", *_BORE),
    "largest_hole_mm": Usual(25, 2000, "mm", *_BORE),
    "discharge_coefficient gas_discharge_coefficient liquid_discharge_coefficient": _share(0.4, 1),
    "burning_rate_kg_m2_s": Usual(0.01, 0.3, "kg/m2 s", _in("g/m2 s", 1e-3), _in("kg/m2 min", 1 / 60)),
    "rotation": _share(0.1, 1),
    "frequency_factor ignition_factor": Usual(0.01, 20, "", _PERCENT),
    "points": (Usual(0.001, 1e4, "kg/s", _in("kg/h", 1 / 3600)), _share(1e-6, 1)),
    "times_s": _seconds(0.1, 86_400),
    "Immediate.constant": _share(0, 0.09),
    "individual_risk_per_year refuge_per_year escape_per_year evacuation_per_year escalation_per_year "
    "irpa_per_year": _yearly(0.01),
    "pll_per_year": _yearly(2),
    "far": Usual(0.01, 200, "", _in("deaths an hour", 1e8)),
    "cost": Usual(100, 1e12, "", _in("millions", 1e6), _in("thousands", 1e3)),
    "value_of_a_death": Usual(1e5, 1e12, "", _in("millions", 1e6), _in("thousands", 1e3)),
    "years": Usual(0.1, 70, "years", _in("months", 1 / 12)),
    "disproportion_factor": Usual(1, 30, "", _PERCENT),
    # Areas and people.
    "manning day night crew People.count capacity seats": Usual(0, 1000, "persons"),
    "volume_m3": Usual(5, 1e6, "m3", _in("litres", 1e-3), _in("mm3", 1e-9)),
    "floor_area_m2": Usual(2, 5e4, "m2", _in("mm2", 1e-6), _in("cm2", 1e-4)),
    "max_pool_area_m2": Usual(0.5, 5e4, "m2", _in("mm2", 1e-6), _in("cm2", 1e-4)),
    "hours_per_year hot_work_hours_per_year": Usual(1, 8760, "hours", _in("years", 8760)),
    "open_share confinement_factor": _share(0.01, 1),
    "blockage_ratio": _share(0.005, 0.8),
    "gas_detectors flame_detectors ultrasonic_detectors": Usual(0, 200),
    "continuous_sources_per_m2 intermittent_sources_per_m2": Usual(0, 0.1, "per m2", _MINUS),
    "speed_m_s": Usual(0.1, 2.5, "m/s", _KM_H, _in("m/min", 1 / 60)),
    "stair_speed_m_s stair_up_speed_m_s stair_down_speed_m_s step_over_speed_m_s duck_speed_m_s "
    "ship_stair_speed_m_s": Usual(0.1, 1.6, "m/s", _KM_H, _in("m/min", 1 / 60)),
    "Ladder.speed_m_s": Usual(0.1, 0.8, "m/s", _KM_H),
    "delay_s securing_s waking_s": _seconds(10, 3600),
    "Task.duration_s": _seconds(5, 3600),
    "Muster.step_s": _seconds(1, 300),
    "time_limit_s": _seconds(61, 86_400),
    "congested_per_m2": Usual(1, 8, "per m2"),
    "flow_persons_s": Usual(0.05, 8, "persons/s", _in("persons a minute", 1 / 60)),
    "opening_s": _seconds(0, 60),
    "radius_m body_radius_m": Usual(0.1, 1, "m", _MM, _CM),
    "width_m door_width_m stretcher_width_m stretcher_length_m": _metres(0.3, 5),
    "headroom_m door_headroom_m duck_under_m": _metres(1, 5),
    "step_height_m step_over_m": _metres(0.05, 0.8),
    "dead_end_m blockage_size_m keep_away_m ultrasonic_range_m noticed_within_m": _metres(0.5, 100),
    "sight_m": _metres(0.5, 1000),
    # Safety systems and accidents.
    "scale_m_s": Usual(1, 20, "m/s", _KM_H, _in("knots", 0.514444)),
    "wind_m_s": Usual(0, 40, "m/s", _KM_H, _in("knots", 0.514444)),
    "Wind.shape": Usual(1, 5),
    "Target.endurance_s": _seconds(61, 86_400),
    "Station.endurance_s": _seconds(241, 86_400),
    "Station.air_changes_per_hour": Usual(0.01, 10, "an hour", _PERCENT, _in("changes a second", 3600)),
    "Room.air_changes_per_hour ventilation_per_hour": Usual(
        0.3, 100, "an hour", _in("changes a second", 3600)
    ),
    "blast_bar refuge_blast_bar": Usual(0.02, 5, "bar", _KPA, _in("mbar", 1e-3), _PA),
    "max_overpressure_bar": Usual(0.1, 15, "bar", _KPA),
    "overpressure_table": (Usual(0.1, 1e6, "m3"), Usual(0, 15, "bar", _KPA)),
    "reliability": _share(0.5, 1),
    "votes": Usual(1, 4),
    "detection_failure shutdown_failure blowdown_failure deluge_failure damper_failure": _share(0, 0.3),
    "response_s damper_s": _seconds(1, 300),
    "shutdown_s blowdown_s deluge_s raising_alarm_s": _seconds(3, 1800),
    "announced_after_s": _seconds(1, 3600),
    "Accidents.duration_s": _seconds(60, 7200),
    "DesignAccident.duration_s": _seconds(20, 86_400),
    "burning_velocity_m_s": Usual(0.2, 3.5, "m/s", _in("cm/s", 0.01)),
    "assumed_obstacle_m": _metres(0.02, 3),
    "impairment_kw_m2 open_air_kw_m2": Usual(1, 40, "kW/m2", _in("W/m2", 1e-3)),
    "refuge_heat_kw_m2": Usual(1, 400, "kW/m2", _in("W/m2", 1e-3)),
    # The refuge, the boats and the rescue.
    "Impairment.h2s_ppm refuge_h2s_ppm unbearable_h2s_ppm": Usual(1, 2000, "ppm", _in("percent", 1e4)),
    "refuge_oxygen_pct": Usual(10, 20, "percent", _SHARE),
    "refuge_co2_pct": Usual(0.5, 10, "percent", _SHARE, _in("ppm", 1e-4)),
    "refuge_fed unbearable_fed abandon_at_share refuge_gas_share_of_limit": _share(0.05, 1),
    "unbearable_heat_dose": Usual(100, 4000, "(kW/m2)^(4/3) s", _in("(W/m2)^(4/3) s", 1e-4)),
    "headcount_s decision_s next_pickup_s": _seconds(10, 3600),
    "launch_s longest_wait_s": _seconds(30, 7200),
    "longest_headcount_s away_within_s breached_refuge_s refuge_heat_s": _seconds(61, 14_400),
    "first_pickup_s": _seconds(121, 86_400),
    "survival_s": _seconds(300, 259_200),
    "boat_fatality lifeboat_fatality_probability": _share(0, 0.3),
    "raft_protection": Usual(1, 50, "", _PERCENT),
    # Layout files.
    "thickness": _metres(0.01, 3),
    "Wall.height": _metres(0.1, 60),
    "Opening.width Opening.height": _metres(0.2, 40),
    "Stair.width StairTower.width Bridge.width": _metres(0.6, 12),
    "Equipment.size": _metres(0.01, 200),
    "diameter": Usual(0.01, 3, "m", _MM, _in("inches", 0.0254)),
}
RANGES = {name: usual for names, usual in _RANGES.items() for name in names.split()}

_REASONS = {
    "at min max polygon z_min z_max z offset top bottom intakes path levels start end": (
        "A position may be on any grid, such as UTM. Sizes, and distances from the model, are checked."
    ),
    "direction from_deg wind_from_deg angle_deg": "Every direction is usual.",
    "profile work blend Wind.share": "Weights are divided by their sum, so their unit does not matter.",
    "jet pool flash hole_shares": "These shares are refused unless they sum to 1.",
    "gas_mass_fraction Immediate.share cumulative_shares fatality_probability sea_fatality_probability "
    "liquid_flash_share deluge_radiation_factor blast_shielding_factor davit_success free_fall_success "
    "raft_success launch_in_heat_factor launch_in_smoke_factor failed_launch_fatality fall_fatality "
    "drowning": "Any share from 0 to 1 can be meant, and others are refused.",
    "max_slope_deg ship_stair_deg party_size blast_strength Accidents.step_s air_cell_m "
    "assumed_blockage_ratio visibility_m refuge_visibility_m": "All that is not usual is refused.",
    "seed samples muster_runs releases": "It sets the sampling, and has no unit.",
    "from_s until_s ignition_s": "The user chooses the moment, and any is usual.",
    "scale": "It is there to mend a model's unit, so any factor is usual.",
    "yearly_cost": "It may be in any currency, and a saving is negative.",
}
NO_RANGE = {name: reason for names, reason in _REASONS.items() for name in names.split()}
