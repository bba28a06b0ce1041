"""Validation: design accidents, read by probes, beside measured fires and blowdowns."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from ..assets import reference_table
from ..core.arrays import Floats
from ..engine.accidents.effects.spill import LEAST_DEPTH_M
from ..geometry.solids import box
from .checks import Check, known_too_high, near, within
from .scenes import DECK, METHANE, play, readings

# A probe that reads this much is in the flame.
_IN_FLAME_KW_M2 = 240.0
_HOLE_HEIGHT_M, _AXIS_STEP_M = 3.25, 0.25
_GROUND = box((-32, -32, -0.2), (40, 32, 0))
_NO_VAPOUR = {"liquid_flash_share": 0, "air_cell_m": 4}
_LIQUIDS = {"LNG": (450.0, 50.0), "diesel": (850.0, 43.0)}
# Every fuel is held to a factor of 1.5 either way.
_POOL_HEAT_RATIOS = (0.667, 1.5)
_DIESEL_TOO_HOT = (
    "The probable cause is that the model's flame is as wide as its pool, and equally bright up to its tip. "
    "A real diesel flame narrows, and smoke hides its upper part. The error overstates the heat."
)
# Molar mass in g/mol, cp / cv, and the compressibility at the start. The last is from general charts.
_GASES = {"haque_n2_i1": (28.01, 1.4, 1.01), "haque_c1c2": (17.3, 1.29, 0.8), "haque_s9": (19.5, 1.26, 0.72)}


def _rows(name: str, test: Any) -> list[Mapping[str, Any]]:
    return [row for row in reference_table(name) if row["test"] == test]


def _last_heat(results: Any) -> Floats:
    return np.asarray(readings(results, "heat_kw_m2").iloc[-1].to_numpy())


def _mean_ratio(computed: Floats, rows: Sequence[Mapping[str, Any]]) -> float:
    return float(np.exp(np.log(computed / [float(row["flux_kw_m2"]) for row in rows]).mean()))


def jet_fire_checks() -> Iterator[Check]:
    along_m = np.arange(_AXIS_STEP_M, 70, _AXIS_STEP_M)
    for test in reference_table("jet_fire_tests"):
        gauges, rate_kg_s = _rows("jet_fire_flux", test["test"]), float(test["rate_kg_s"])
        # The flame bends in a slanting wind, so its tip is sought on a fan of lines.
        fan = [
            (x * math.cos(turn), x * math.sin(turn), _HOLE_HEIGHT_M)
            for turn in np.radians([0, -5])
            for x in along_m
        ]
        spots = [*((float(row["x_m"]), float(row["y_m"]), float(row["z_m"])) for row in gauges), *fan]
        leak = {"rate_kg_s": rate_kg_s, "at": [0, 0, _HOLE_HEIGHT_M], "ignition_s": 0, "duration_s": 4}
        leak |= {key: float(test[key]) for key in ("wind_from_deg", "wind_m_s")}
        stream = METHANE | {
            "pressure_bara": 60,
            "heat_of_combustion_mj_kg": float(test["heat_mw"]) / rate_kg_s,
        }
        heat = _last_heat(play(DECK, leak, {str(k): at for k, at in enumerate(spots)}, stream))
        length_m = np.tile(along_m, 2)[heat[len(gauges) :] >= _IN_FLAME_KW_M2].max()
        name = f"Spadeadam, {rate_kg_s:g} kg/s"
        yield near(f"{name}: flame length, m", float(test["flame_length_m"]), length_m, share=0.2)
        if gauges:
            yield within(
                f"{name}: heat over measured, mean of {len(gauges)} gauges",
                1,
                1.25,
                _mean_ratio(heat[: len(gauges)], gauges),
            )


def _pool_fire_ratios() -> Iterator[tuple[str, float]]:
    for test in reference_table("pool_fire_tests"):
        gauges, diameter_m = _rows("pool_fire_flux", test["test"]), float(test["diameter_m"])
        burning, (density, heat_mj_kg) = float(test["burning_kg_m2_s"]), _LIQUIDS[test["fuel"]]
        bearings = np.radians([float(row["bearing_deg"]) for row in gauges])
        probes = {
            str(k): (
                float(row["distance_m"]) * math.sin(turn),
                float(row["distance_m"]) * math.cos(turn),
                float(row["z_m"]),
            )
            for k, (row, turn) in enumerate(zip(gauges, bearings, strict=True))
        }
        leak = {
            "rate_kg_s": burning * math.pi / 4 * diameter_m**2,
            "at": [0, 0, 0.2],
            "direction": [0, 0, -1],
        }
        leak |= {"wind_m_s": float(test["wind_m_s"]), "wind_from_deg": float(test["wind_from_deg"] or 0)}
        stream = {
            "tag": "fuel",
            "pressure_bara": 1.5,
            "liquid_density_kg_m3": density,
            "heat_of_combustion_mj_kg": heat_mj_kg,
        }
        # It is lit when the pool has its measured size, which the leak then keeps up.
        filling_s = LEAST_DEPTH_M * density / burning
        leak |= {"ignition_s": round(filling_s), "duration_s": round(filling_s) + 20}
        results = play(
            _GROUND, leak, probes, stream, risk={"burning_rate_kg_m2_s": burning}, accidents=_NO_VAPOUR
        )
        yield test["test"], _mean_ratio(_last_heat(results), gauges)


def pool_fire_checks() -> Iterator[Check]:
    ratios = dict(_pool_fire_ratios())
    for campaign, fuel in (
        ("montoir", "35 m of LNG"),
        ("phoenix", "21 and 56 m of LNG"),
        ("certec", "3 and 6 m of diesel"),
    ):
        of_campaign = np.array([ratio for name, ratio in ratios.items() if name.startswith(campaign)])
        name = f"{campaign.title()}, {fuel}: heat over measured, "
        name += f"mean of {len(of_campaign)} tests from {min(of_campaign):.2f} to {max(of_campaign):.2f}"
        mean = float(np.exp(np.log(of_campaign).mean()))
        if campaign == "certec":
            yield known_too_high(name, *_POOL_HEAT_RATIOS, mean, because=_DIESEL_TOO_HOT)
        else:
            yield within(name, *_POOL_HEAT_RATIOS, mean)


def blowdown_checks() -> Iterator[Check]:
    for test in reference_table("blowdown_tests"):
        curve = [row for row in _rows("blowdown_curves", test["test"]) if row["quantity"] == "pressure_bar"]
        times_s, bars = np.array([(float(row["time_s"]), float(row["value"])) for row in curve]).T
        (molar_mass, ratio, compressibility), first_bar = _GASES[test["test"]], float(test["pressure_bar"])
        stream = {
            "tag": "fuel",
            "pressure_bara": first_bar,
            "temperature_c": float(test["temperature_k"]) - 273.15,
        }
        stream |= {
            "molar_mass_g_mol": molar_mass,
            "heat_capacity_ratio": ratio,
            "compressibility": compressibility,
        }
        density = (
            first_bar * 1e5 * molar_mass / 1000 / (compressibility * 8.314462 * float(test["temperature_k"]))
        )
        vessel = {"tag": "vessel", "gas_kg": density * float(test["volume_m3"]), "feed_kg_s": 0}
        leak = {"hole_mm": float(test["orifice_mm"]), "at": [5, 10, 2], "duration_s": math.ceil(times_s[-1])}
        risk = {"gas_discharge_coefficient": float(test["fitted_cd"])}
        played = play(DECK, leak, None, stream, inventories=[vessel], risk=risk).tables["release"]
        measured_s = np.interp(-first_bar / 10, -bars, times_s)
        computed_s = np.interp(-first_bar / 10, -played["pressure_bara"], played["time_s"])
        yield near(f"{test['test']}: time to a tenth of the pressure, s", measured_s, computed_s, share=0.2)
