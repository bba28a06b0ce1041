"""Ventilation and flammable volume beside OpenFOAM, for three modules in three winds.

OpenFOAM's results are kept in the folder that MUSTERLINE_OPENFOAM names, or else in the cache folder.
"""

import os
import shutil
from pathlib import Path

import cfd_modules as cases
import numpy as np
from measure import row
from musterline.core.cache import cache_folder
from musterline.geometry.solids import box
from musterline.verification.rooms import region, study_of
from openfoam_case import solve

KEPT = Path(os.environ.get("MUSTERLINE_OPENFOAM") or cache_folder() / "openfoam")
# As dense as air, and with the thrust of OpenFOAM's source: 562 N for each kg/s.
GAS = {
    "tag": "gas",
    "pressure_bara": 50,
    "temperature_c": 39,
    "molar_mass_g_mol": 29,
    "heat_capacity_ratio": 1.3,
    "lower_flammable_limit": cases.LIMITS[0],
    "upper_flammable_limit": cases.LIMITS[1],
}


def ours(boxes, cell_m):
    """For each wind: air changes an hour, and the steady flammable volume."""
    leak = {
        "section": "leak",
        "rate_kg_s": cases.LEAK_KG_S,
        "at": cases.LEAK_AT,
        "direction": cases.LEAK_DIRECTION,
    }
    keys = {
        "areas": [{"tag": "module", "min": [0, 0, 20], "max": [24, 16, 26]}],
        "muster_stations": [region((0, 0, 24, 16), 26.3, tag="roof")],
        "streams": [GAS],
        "sections": [
            {
                "tag": "leak",
                "area": "module",
                "stream": "gas",
                "phase": "gas",
                "frequencies_per_year": [0, 0, 0],
            }
        ],
        "accidents": {"air_cell_m": cell_m},
        "design_accidents": [
            {
                "tag": str(bearing),
                "wind_from_deg": bearing,
                "wind_m_s": cases.WIND_M_S,
                "duration_s": 400,
                **leak,
            }
            for bearing in cases.WINDS_FROM_DEG
        ],
    }
    with study_of(np.concatenate([box(low, high) for low, high in boxes]), **keys) as study:
        for bearing in cases.WINDS_FROM_DEG:
            results = study.design_accident(str(bearing))
            yield results.ventilation["air_changes_per_hour"][0], results.cloud["flammable_m3"].iloc[-1]


if not shutil.which("simpleFoam"):
    row("Dispersion beside OpenFOAM", "not run: OpenFOAM is not installed")
    raise SystemExit
for name, boxes in cases.MODULES.items():
    for bearing, (changes, cloud_m3), (_, finer_m3) in zip(
        cases.WINDS_FROM_DEG, ours(boxes, 2), ours(boxes, 1), strict=True
    ):
        cfd = solve(boxes, bearing, KEPT)
        row(
            f"{name}, wind from {bearing}",
            f"{changes:.0f} air changes, {changes / cfd['air_changes_per_hour']:.2f} times; "
            f"{cloud_m3:.0f} m3, {cloud_m3 / cfd['flammable_m3']:.2f} times; with cells of 1 m, "
            f"{finer_m3:.0f} m3",
            "0.7 to 1.3; 0.5 to 2",
            f"OpenFOAM: {cfd['air_changes_per_hour']:.0f} air changes; {cfd['flammable_m3']:.0f} m3",
        )
