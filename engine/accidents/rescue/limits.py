"""What a route, a station, a refuge and the people in them can stand."""

from dataclasses import dataclass

from ...dispersion.protocols import Vapour

_PPM = 1e6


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
        by_h2s = 1 / _PPM * self.h2s_ppm / vapour.h2s_share if vapour.h2s_share else 1.0
        return min(vapour.lower_limit, by_h2s)

    def refuge_used_per_gas(self, vapour: Vapour) -> float:
        """The share of a refuge's limit that each unit of gas in it uses up."""
        by_h2s = _PPM * vapour.h2s_share / self.refuge_h2s_ppm
        return max(1 / (self.refuge_gas_share_of_limit * vapour.lower_limit), by_h2s)
