"""Gas, poison and explosion, against closed forms and published values. Gas is read through probes."""

import math
from collections.abc import Iterator

import numpy as np

from ..assets import reference_table
from ..engine.physics.blast import game_overpressure_pa
from ..engine.physics.poison import H2S_PROBITS, fed_per_s, toxic_death_probability, toxic_load
from ..geometry.solids import box
from .checks import Check, known_too_high, near, within
from .scenes import DECK, METHANE, hollow, play, readings

# Both at 15 degrees.
_METHANE_KG_M3 = 0.678
_DUCT_GAS_KG_M3 = 1.2265  # of 29 g/mol
_MASS_TOLERANCE = 0.001
_RESCALED = (
    "The solver stops before each cell is in balance, and then scales the whole cloud to the right mass. "
    "While a cloud grows, this puts gas where the air has not carried it."
)
# For each probit, by minutes: the ppm that kill 1% and 50%.
_LETHAL_PPM = {
    "the Purple Book": {5: (526, 1788), 30: (205, 696)},
    "Lees": {5: (898, 1543), 30: (257, 441)},
}


def dispersion_checks() -> Iterator[Check]:
    yield from _rooms()
    yield from _accounts()
    yield from _duct()
    yield from _free_jets()
    for probit, (name, by_minutes) in zip(H2S_PROBITS, _LETHAL_PPM.items(), strict=True):
        for minutes, lethal in by_minutes.items():
            for ppm, expected in zip(lethal, (0.01, 0.5), strict=True):
                chance = float(toxic_death_probability(toxic_load(ppm, 60.0 * minutes, probit), probit))
                yield near(
                    f"Death from {ppm} ppm of H2S for {minutes} min, by {name}", expected, chance, share=0.03
                )
    yield near(
        "NIST's check of the FED after 100 s",
        0.5994,
        100 * float(fed_per_s(3241.86, 3.430594, 9.772709)),
        by=5e-4,
    )
    for name, roofed, bar in (("in the open", 0.0, 1.148), ("between decks", 1.0, 2.530)):
        yield near(f"GAME {name}: bar", bar, game_overpressure_pa(0.1, 10, 0.3, 0.45, roofed) / 1e5, by=0.001)


def _rooms() -> Iterator[Check]:
    """0.02 kg/s into a closed room of 12 by 8 by 4 m, which its own jet stirs."""
    low, high, gas_m3_s, room_m3 = (4, 6, 0), (16, 14, 4), 0.02 / _METHANE_KG_M3, 384
    leak = {"rate_kg_s": 0.02, "at": [6, 9, 1], "direction": [1, 0.3, 0], "duration_s": 900}
    inside = {f"{x} {y} {z}": (x, y, z) for x in range(5, 16, 2) for y in range(7, 14, 2) for z in (1, 3)}
    for changes in (0, 12):
        rooms = [{"tag": "room", "min": low, "max": high, "air_changes_per_hour": changes}]
        results = play(
            np.concatenate([DECK, hollow(low, high)]), leak, {**inside, "out": (16.2, 10, 1)}, rooms=rooms
        )
        read, flushed_per_s = readings(results, "gas_volume_share"), changes / 3600 + gas_m3_s / room_m3
        for time_s in (200, 900):
            expected = gas_m3_s / room_m3 / flushed_per_s * -math.expm1(-flushed_per_s * time_s)
            computed = float(read.loc[time_s, list(inside)].mean())
            yield near(
                f"Stirred room with {changes} air changes, after {time_s} s: gas share",
                expected,
                computed,
                share=0.05,
            )
    yield near("Gas outside that room's wall", 0, float(read["out"].max()))


def _accounts() -> Iterator[Check]:
    """The summary's parts add up to the leak. The solver rescales to this total, so it is not tested here."""
    roofed = np.concatenate([DECK, box((0, 0, 5), (30, 20, 5.1)), box((30, 0, 0), (30.1, 20, 5.1))])
    for what, ignition in (("never lit", {}), ("lit after 40 s", {"ignition_s": 40})):
        leak = {
            "rate_kg_s": 5,
            "at": [15, 10, 1],
            "wind_from_deg": 270,
            "wind_m_s": 2,
            "duration_s": 60,
            **ignition,
        }
        gas_kg = play(roofed, leak).summary["gas_kg"]
        found_kg = gas_kg["in_the_air"] + gas_kg["burnt"] + gas_kg["blown_away"]
        leaked_kg = 5 * ignition.get("ignition_s", 60)
        yield near(f"Gas accounted for, of 5 kg/s {what}: kg", leaked_kg, found_kg, share=_MASS_TOLERANCE)


def _duct() -> Iterator[Check]:
    """The mass balance of each length of a duct, which no rescaling of the whole cloud can satisfy.

    The wind blows along the duct, and the gas is as dense as air. The gas that passes a section downwind
    must rise to the leak's rate, and never above it.
    """
    rate_kg_s = 0.005
    # Nearer the leak the gas is too uneven for four probes to give a section's mean.
    sections_m = range(21, 34, 2)
    duct = [box((0, 7.9, 0), (38, 8, 4)), box((0, 12, 0), (38, 12.1, 4)), box((0, 7.9, 4), (38, 12.1, 4.1))]
    results = play(
        np.concatenate([DECK, *duct]),
        {"rate_kg_s": rate_kg_s, "at": [4, 10, 2], "direction": [0, 0, -1], "wind_m_s": 2},
        {f"{x} {y} {z}": (x, y, z) for x in sections_m for y in (9, 11) for z in (1, 3)},
        {**METHANE, "pressure_bara": 1.1, "molar_mass_g_mol": 29},
        areas=[{"tag": "deck", "min": [0, 8, 0], "max": [38, 12, 4]}],
    )
    ventilation = results.ventilation.iloc[0]
    air_m3_s = ventilation["air_m3"] * ventilation["air_changes_per_hour"] / 3600
    shares = readings(results, "gas_volume_share").to_numpy()
    # By second and section.
    mean_shares = shares.reshape(len(shares), len(sections_m), -1).mean(axis=2)
    passing = mean_shares * _DUCT_GAS_KG_M3 * air_m3_s / rate_kg_s
    low, high = 1 - _MASS_TOLERANCE, 1 + _MASS_TOLERANCE
    name = f"Mass balance in a duct: gas that passes {len(sections_m)} sections, over the leak"
    yield within(f"{name}, when steady", low, high, *passing[-1])
    yield known_too_high(f"{name}, at its highest", low, high, float(passing.max()), because=_RESCALED)


def _free_jets() -> Iterator[Check]:
    distances_m = np.geomspace(1.5, 45, 40)
    probes = {f"{distance:.2f}": (2 + distance, 10, 5) for distance in distances_m}
    for row in reference_table("methane_jet_hyram"):
        leak = {"rate_kg_s": float(row["rate_kg_s"]), "at": [2, 10, 5], "wind_m_s": 0, "duration_s": 60}
        results = play(DECK, leak, probes, {**METHANE, "pressure_bara": float(row["pressure_bara"])})
        shares = readings(results, "gas_volume_share").iloc[-1].to_numpy()
        for share, column in ((0.05, "to_5pct_m"), (0.025, "to_2.5pct_m")):
            ratio = float(np.interp(-share, -np.minimum.accumulate(shares), distances_m)) / float(row[column])
            yield within(
                f"Free jet at {row['pressure_bara']} bar: distance to {share:.1%}, over HyRAM+'s",
                0.667,
                1.5,
                ratio,
            )
