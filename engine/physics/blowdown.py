"""An inventory emptying through holes and its blowdown valve. Mass is conserved.

The gas stays at its temperature, so pressure follows its mass and the room it has. An inventory with no
gas loses pressure in step with its liquid. The time steps are chosen here, so no other step changes them.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.kernels import kernel
from .constants import AMBIENT_PA
from .release import gas_flux, hole_area

_TABLE_STEPS = 64
# Of the gauge pressure. Rates go as the root of it near ambient, so the table is even in that root.
PRESSURE_SHARES = np.linspace(0, 1, _TABLE_STEPS + 1) ** 2
_MOST_LOST_PER_STEP = 0.02
_LONGEST_STEP_S = 20.0
_EMPTY_SHARE = 1e-6
_MAX_STEPS = 4000
_ORIFICE_COEFFICIENT = 0.85


def tabulated_pressures_pa(pressure_pa: float) -> Floats:
    """The absolute pressures in Pa, from ambient up to `pressure_pa`, at which rates are tabulated."""
    return AMBIENT_PA + PRESSURE_SHARES * (pressure_pa - AMBIENT_PA)


def blowdown_rates_kg_s(
    orifice_m: float, pressures_pa: Floats, densities_kg_m3: Floats, heat_capacity_ratio: float
) -> Floats:
    """The gas rate in kg/s through a blowdown orifice, at each absolute pressure in Pa.

    Range: a flare at ambient pressure. LeakSource: isentropic flow, with an assumed coefficient of 0.85.
    """
    flux = np.asarray(gas_flux(pressures_pa, densities_kg_m3, heat_capacity_ratio))
    return np.asarray(_ORIFICE_COEFFICIENT * hole_area(orifice_m) * flux)


@kernel
def _pressure(
    gas: float, liquid: float, gas0: float, liquid0: float, gas_m3: float, density: float, ratio: float
) -> float:
    if gas0 == 0:
        return 1 + (ratio - 1) * liquid / liquid0
    return ratio * gas / gas0 * gas_m3 / (gas_m3 + (liquid0 - liquid) / density)


@kernel
def empty_inventory(
    rates: Floats, gas_shares: Floats, opens_s: Floats, gas0: float, liquid0: float, gas_m3: float,
    density: float, ratio: float, feed: float, isolated_s: float, until_s: float,
) -> Floats:  # fmt: skip
    """Rows: time, pressure over ambient, mass left, mass fed, and the mass through each outlet."""
    history = np.zeros((_MAX_STEPS, 4 + len(rates)))
    flows = np.zeros(len(rates))
    gas, liquid, time = gas0, liquid0, 0.0
    history[0, 1], history[0, 2] = ratio, gas + liquid
    step = 0
    while time < until_s and step + 1 < _MAX_STEPS:
        dt = min(_LONGEST_STEP_S, until_s - time, isolated_s - time if isolated_s > time else np.inf)
        for opens in opens_s:
            dt = min(dt, opens - time) if opens > time else dt
        gas_at, liquid_at = gas, liquid
        gas_out = liquid_out = kept = 0.0
        # The midpoint rule: flows at the start give the step and its middle; flows there are used.
        for at_middle in (False, True):
            gauge = (_pressure(gas_at, liquid_at, gas0, liquid0, gas_m3, density, ratio) - 1) / max(
                ratio - 1, 1e-12
            )
            where = np.sqrt(min(1.0, max(gauge, 0.0)) if ratio > 1 else 1.0) * _TABLE_STEPS
            row = min(int(where), _TABLE_STEPS - 1)
            gas_out = liquid_out = 0.0
            for outlet in range(len(rates)):
                dry = gas_shares[outlet] < 1 and liquid <= _EMPTY_SHARE * liquid0
                spent = gas_shares[outlet] > 0 and (gas <= _EMPTY_SHARE * gas0 or gauge <= _EMPTY_SHARE)
                flows[outlet] = rates[outlet, row] + (where - row) * (
                    rates[outlet, row + 1] - rates[outlet, row]
                )
                flows[outlet] *= not (dry or spent or opens_s[outlet] > time)
                gas_out += flows[outlet] * gas_shares[outlet]
                liquid_out += flows[outlet] * (1 - gas_shares[outlet])
            # Until isolation the feed makes up what is lost, as far as it can.
            kept = min(1.0, feed / max(gas_out + liquid_out, 1e-300)) if time < isolated_s else 0.0
            gas_out, liquid_out = gas_out * (1 - kept), liquid_out * (1 - kept)
            if not at_middle:
                room = gas_m3 + (liquid0 - liquid) / density if gas0 else np.inf
                pace = max(
                    gas_out / max(gas, 1e-300), liquid_out / max(liquid0, 1e-300), liquid_out / density / room
                )
                dt = min(
                    dt, _MOST_LOST_PER_STEP / max(pace, 1e-300), liquid / liquid_out if liquid_out else np.inf
                )
                gas_at, liquid_at = gas - gas_out * dt / 2, liquid - liquid_out * dt / 2
        gas, liquid, time = gas - gas_out * dt, liquid - liquid_out * dt, time + dt
        step += 1
        history[step, 0], history[step, 2] = time, gas + liquid
        history[step, 1] = max(1.0, _pressure(gas, liquid, gas0, liquid0, gas_m3, density, ratio))
        history[step, 3] = history[step - 1, 3] + kept * flows.sum() * dt
        for outlet in range(len(rates)):
            history[step, 4 + outlet] = history[step - 1, 4 + outlet] + flows[outlet] * dt
    return history[: step + 1].T.copy()
