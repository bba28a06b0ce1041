"""An inventory that empties through holes and its blowdown valve. Mass is conserved.

The gas keeps its temperature, so its pressure depends only on its mass and volume. In an inventory with no
gas, the gauge pressure is proportional to the liquid that is left. This module chooses its own time steps,
so the result does not depend on the time step of the accident.
"""

import numpy as np

from ...core.arrays import Floats
from ...core.kernels import kernel
from .constants import AMBIENT_PA
from .release import gas_flux, hole_area

_TABLE_STEPS = 64
# Shares of the first gauge pressure, at which rates are tabulated. Near ambient pressure a rate follows
# the square root of the gauge pressure, so the table has even steps in that root.
PRESSURE_SHARES = np.linspace(0, 1, _TABLE_STEPS + 1) ** 2
_MOST_LOST_PER_STEP = 0.02
_LONGEST_STEP_S = 20.0
_EMPTY_SHARE = 1e-6
_MAX_STEPS = 4000
_ORIFICE_COEFFICIENT = 0.85
# The columns of the history. `empty_inventory` returns it transposed, so there they are the rows.
TIME, PRESSURE_RATIO, MASS_LEFT, MASS_FED, FIRST_OUTLET = range(5)
# An outlet has a table of rates for its own mixture, and one for each phase alone.
MIXTURE, GAS_ALONE, LIQUID_ALONE = range(3)


def tabulated_pressures_pa(pressure_pa: float) -> Floats:
    """Return the absolute pressures at which rates are tabulated, in Pa, from ambient upwards.

    pressure_pa: absolute pressure before the leak, in Pa. It is the last of the result.

    Range: ambient pressure or above.
    Source: none. The spacing is a numerical choice.
    """
    return AMBIENT_PA + PRESSURE_SHARES * (pressure_pa - AMBIENT_PA)


def blowdown_rates_kg_s(
    orifice_m: float, pressures_pa: Floats, densities_kg_m3: Floats, heat_capacity_ratio: float
) -> Floats:
    """Return the gas rate through a blowdown orifice at each pressure, in kg/s.

    orifice_m: diameter of the orifice, in m.
    pressures_pa: absolute pressures in the inventory, in Pa.
    densities_kg_m3: gas density at each of those pressures, in kg/m3.
    heat_capacity_ratio: cp / cv, without unit.

    Range: as for `gas_flux`. The flare is taken to be at ambient pressure.
    Source: the thesis, equations 5 to 8. The discharge coefficient of 0.85 is assumed.
    """
    flux = np.asarray(gas_flux(pressures_pa, densities_kg_m3, heat_capacity_ratio))
    return np.asarray(_ORIFICE_COEFFICIENT * hole_area(orifice_m) * flux)


@kernel
def _pressure(
    gas: float, liquid: float, gas0: float, liquid0: float, gas_m3: float, density: float, ratio: float
) -> float:
    """Return the absolute pressure divided by the ambient pressure, without unit.

    gas, liquid: the masses that are left, in kg.
    gas0, liquid0, gas_m3, density, ratio: the first state, in the units of `empty_inventory`.

    Range: constant temperature, and a liquid that does not evaporate.
    Source: Boyle's law. With no gas, the gauge pressure is assumed proportional to the liquid left.
    """
    if gas0 == 0:
        return 1 + (ratio - 1) * liquid / liquid0
    return ratio * gas / gas0 * gas_m3 / (gas_m3 + (liquid0 - liquid) / density)


@kernel
def _share_out(
    flows: Floats, rates: Floats, gas_shares: Floats, feed: float, dry: bool, spent: bool
) -> tuple[float, float]:
    """Fill in the gas and liquid through each outlet. Return what the inventory loses of each, in kg/s.

    Range: the feed replaces what leaves, up to its greatest rate, and has the same mixture.
    Source: assumed: the part of a hole that the feed does not use passes whichever phase is left.
    """
    fed = min(1.0, feed / max(rates[:, MIXTURE].sum(), 1e-300))
    gas_lost = liquid_lost = 0.0
    for outlet, share in enumerate(gas_shares):
        gas, liquid = rates[outlet, MIXTURE] * share, rates[outlet, MIXTURE] * (1 - share)
        own_gas, own_liquid = gas, liquid
        if dry or spent:
            own_gas = 0.0 if spent else rates[outlet, GAS_ALONE]
            own_liquid = 0.0 if dry or share == 1 else rates[outlet, LIQUID_ALONE]
        flows[outlet, 0] = fed * gas + (1 - fed) * own_gas
        flows[outlet, 1] = fed * liquid + (1 - fed) * own_liquid
        gas_lost += (1 - fed) * own_gas
        liquid_lost += (1 - fed) * own_liquid
    return gas_lost, liquid_lost


@kernel
def empty_inventory(
    rates: Floats, gas_shares: Floats, opens_s: Floats, gas0: float, liquid0: float, gas_m3: float,
    density: float, ratio: float, feed: float, isolated_s: float, until_s: float,
) -> Floats:  # fmt: skip
    """Return the history of an inventory as it empties, with one column for each time.

    The rows are TIME in s, PRESSURE_RATIO (absolute over ambient), MASS_LEFT in kg and MASS_FED in kg.
    From FIRST_OUTLET on, each outlet has two rows: the gas and the liquid that have left it so far, in kg.

    rates: by outlet, kind of flow and each of `tabulated_pressures_pa`, in kg/s.
    gas_shares: the share of gas in the mass flow of each outlet, from 0 to 1.
    opens_s: when each outlet opens, in s.
    gas0, liquid0: the first masses of gas and liquid, in kg.
    gas_m3: the first volume of the gas, in m3.
    density: density of the liquid, in kg/m3.
    ratio: the first absolute pressure divided by the ambient pressure.
    feed: the greatest inflow before isolation, in kg/s.
    isolated_s: when the inflow stops, in s.
    until_s: when the history ends, in s. It ends earlier if it needs 4000 steps.

    Range: the gas does not cool as it expands, and the liquid does not evaporate.
    Source: a mass balance, integrated by the midpoint rule. The constant temperature is assumed.
    """
    history = np.zeros((_MAX_STEPS, FIRST_OUTLET + 2 * len(rates)))
    flows, tried, now = np.zeros((len(rates), 2)), np.zeros((len(rates), 2)), np.zeros((len(rates), 3))
    gas, liquid, time, drawn_down = gas0, liquid0, 0.0, False
    history[0, PRESSURE_RATIO], history[0, MASS_LEFT] = ratio, gas + liquid
    step = 0
    while time < until_s and step + 1 < _MAX_STEPS:
        dt = min(_LONGEST_STEP_S, until_s - time, isolated_s - time if isolated_s > time else np.inf)
        for opens in opens_s:
            dt = min(dt, opens - time) if opens > time else dt
        gas_at, liquid_at = gas, liquid
        gas_out = liquid_out = 0.0
        # The midpoint rule. The first pass chooses the step and estimates the state at its middle. The
        # second pass finds the flows in that state, which are used for the whole step.
        for at_middle in (False, True):
            over = _pressure(gas_at, liquid_at, gas0, liquid0, gas_m3, density, ratio) - 1
            gauge = min(1.0, max(over / (ratio - 1), 0.0)) if ratio > 1 else 1.0
            where = np.sqrt(gauge) * _TABLE_STEPS
            row = min(int(where), _TABLE_STEPS - 1)
            for outlet in range(len(rates)):
                for kind in range(3):
                    low, high = rates[outlet, kind, row], rates[outlet, kind, row + 1]
                    now[outlet, kind] = (low + (where - row) * (high - low)) * (opens_s[outlet] <= time)
            fed = feed if time < isolated_s else 0.0
            if drawn_down and now[:, MIXTURE].sum() < fed:
                # The pressure stops falling where the outlets pass just the feed.
                first = rates[:, MIXTURE, _TABLE_STEPS] * (opens_s <= time)
                now[:, MIXTURE] = first * min(1.0, fed / first.sum())
            dry = liquid <= _EMPTY_SHARE * liquid0
            spent = gas <= _EMPTY_SHARE * gas0 or gauge <= _EMPTY_SHARE
            losses = _share_out(tried, now, gas_shares, fed, dry, spent)
            # The middle lies past the end of the flow. The first estimate then takes the step there.
            if at_middle and losses[0] + losses[1] < (gas_out + liquid_out) / 2:
                break
            flows[:], (gas_out, liquid_out) = tried, losses
            if not at_middle:
                room = gas_m3 + (liquid0 - liquid) / density if gas0 else np.inf
                held = liquid0 if gas0 else max(liquid, 0.01 * liquid0)
                pace = max(
                    gas_out / max(gas, 1e-300), liquid_out / max(held, 1e-300), liquid_out / density / room
                )
                dt = min(dt, _MOST_LOST_PER_STEP / max(pace, 1e-300))
            dt = min(dt, liquid / liquid_out) if liquid_out > 0 else dt
            gas_at, liquid_at = gas - gas_out * dt / 2, liquid - liquid_out * dt / 2
        drawn_down = drawn_down or gas_out + liquid_out > 0
        gas, liquid, time = gas - gas_out * dt, max(0.0, liquid - liquid_out * dt), time + dt
        step += 1
        history[step, TIME], history[step, MASS_LEFT] = time, gas + liquid
        history[step, PRESSURE_RATIO] = max(
            1.0, _pressure(gas, liquid, gas0, liquid0, gas_m3, density, ratio)
        )
        history[step, MASS_FED] = history[step - 1, MASS_FED] + (flows.sum() - gas_out - liquid_out) * dt
        for column in range(flows.size):
            passed = flows[column // 2, column % 2] * dt
            history[step, FIRST_OUTLET + column] = history[step - 1, FIRST_OUTLET + column] + passed
    return history[: step + 1].T.copy()
