"""The names that process simulators give to the properties of a stream."""

import re
from collections.abc import Collection
from typing import Any

from .headers import Vocabulary
from .units import normalise

# These two are no keys. They decide whether a density is the liquid's.
_DENSITY, _VAPOUR = "mass_density_kg_m3", "vapour_fraction"
EXTRA_KEYS = (_DENSITY, _VAPOUR)
_ALIASES = {
    **dict.fromkeys(("stream", "stream_name", "stream_no", "stream_number", "stream_id"), "tag"),
    **dict.fromkeys(("molecular_weight", "mol_weight", "mole_weight", "mol_wt", "mw"), "molar_mass_g_mol"),
    **dict.fromkeys(
        ("cp_cv", "cp_cv_gamma", "cp_cv_ratio", "gamma", "specific_heat_ratio"), "heat_capacity_ratio"
    ),
    **dict.fromkeys(("z", "z_factor", "compressibility_factor"), "compressibility"),
    **dict.fromkeys(("vapor_fraction", "vapour_phase_fraction", "molar_vapor_fraction"), _VAPOUR),
    "density": _DENSITY,
    "temp": "temperature_c",
    "liquid_mass_density": "liquid_density_kg_m3",
}
_NOT_NEEDED = re.compile(
    r"(\w+_)?(flow(rate)?s?|enthalpy|entropy|viscosity|thermal_conductivity|surface_tension|molar_density|molar_volume)(_\w+)?"
    r"|(mass_|molar_)?heat_capacity_k?j\w+|(mass_|molar_)?heat_capacity"
)
_LIGHTEST_LIQUID_KG_M3 = 300.0


class StreamNames(Vocabulary):
    def __init__(self, keys: Collection[str], texts: Collection[str]) -> None:
        super().__init__([*keys, *EXTRA_KEYS], texts, _ALIASES)

    def is_unused(self, header: str) -> bool:
        return super().is_unused(header) or bool(_NOT_NEEDED.fullmatch(normalise(header)))


def as_stream(values: dict[str, Any], location: str, warnings: list[str]) -> None:
    """Turn a simulator's properties into the keys of a stream, in place."""
    density, vapour = values.pop(_DENSITY, None), values.pop(_VAPOUR, None)
    is_liquid = vapour == 0 or (
        vapour is None and isinstance(density, float) and density >= _LIGHTEST_LIQUID_KG_M3
    )
    if density is not None and is_liquid:
        values.setdefault("liquid_density_kg_m3", density)
    if vapour not in (None, 0, 1):
        warnings.append(
            f"{location}: this stream has two phases, so its molar mass and compressibility may be those of "
            "the "
            "mixture. Give those of its gas, and the density of its liquid."
        )
