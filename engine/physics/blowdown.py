"""An inventory that empties through holes and its blowdown valve. Mass is conserved.

The gas keeps its temperature, so its pressure depends only on its mass and volume. In an inventory with no
gas, the gauge pressure is proportional to the liquid that is left. This module chooses its own time steps,
so the result does not depend on the time step of the accident.
"""

from typing import NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.kernels import kernel
from .constants import AMBIENT_PA, TINY
from .release import gas_flux, hole_area

_TABLE_STEPS = 64
# Shares of the first gauge pressure, at which rates are tabulated. Near ambient pressure a rate follows
# the square root of the gauge pressure, so the table has even steps in that root.
PRESSURE_SHARES = np.linspace(0, 1, _TABLE_STEPS + 1) ** 2
# No step takes more than this share of a phase, or adds more than this share to the room for the gas.
_MOST_LOST_PER_STEP = 0.02
# With no gas, steps get shorter as the liquid runs out, until this share of it is left.
_LAST_LIQUID_SHARE = 0.01
_LONGEST_STEP_S = 20.0
# Below this share of its first mass or gauge pressure, a phase is gone.
_EMPTY_SHARE = 1e-6
_MAX_STEPS = 4000
# The discharge coefficient of a blowdown orifice. Assumed.
_ORIFICE_COEFFICIENT = 0.85
# The columns of the history. `empty_inventory` returns it transposed, so there they are the rows.
TIME, PRESSURE_RATIO, MASS_LEFT, MASS_FED, FIRST_OUTLET = range(5)
# An outlet has a table of rates for its own mixture, and one for each phase alone.
MIXTURE, GAS_ALONE, LIQUID_ALONE = range(3)
# The columns of the flows through the outlets.
_GAS, _LIQUID = range(2)


class _Inventory(NamedTuple):
    """As it is before it starts to empty."""

    gas_kg: float
    liquid_kg: float
    gas_m3: float
    liquid_kg_m3: float
    pressure_ratio: float  # absolute over ambient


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
def _pressure_ratio(full: _Inventory, gas_kg: float, liquid_kg: float) -> float:
    """Return the absolute pressure divided by the ambient pressure, without unit.

    gas_kg, liquid_kg: the masses that are left, in kg.

    Range: constant temperature, and a liquid that does not evaporate.
    Source: Boyle's law. With no gas, the gauge pressure is assumed proportional to the liquid left.
    """
    if full.gas_kg == 0:
        return 1 + (full.pressure_ratio - 1) * liquid_kg / full.liquid_kg
    return full.pressure_ratio * gas_kg / full.gas_kg * full.gas_m3 / _room_for_gas_m3(full, liquid_kg)


@kernel
def _room_for_gas_m3(full: _Inventory, liquid_kg: float) -> float:
    return full.gas_m3 + (full.liquid_kg - liquid_kg) / full.liquid_kg_m3


@kernel
def _longest_step_s(
    full: _Inventory, gas_kg: float, liquid_kg: float, gas_out_kg_s: float, liquid_out_kg_s: float
) -> float:
    """Return the time in which the inventory changes by as much as one step may change it, in s."""
    room_m3 = _room_for_gas_m3(full, liquid_kg) if full.gas_kg else np.inf
    held_kg = full.liquid_kg if full.gas_kg else max(liquid_kg, _LAST_LIQUID_SHARE * full.liquid_kg)
    share_per_s = max(
        gas_out_kg_s / max(gas_kg, TINY),
        liquid_out_kg_s / max(held_kg, TINY),
        liquid_out_kg_s / full.liquid_kg_m3 / room_m3,
    )
    return _MOST_LOST_PER_STEP / max(share_per_s, TINY)


@kernel
def _share_out(
    flows_kg_s: Floats, rates_kg_s: Floats, gas_shares: Floats, feed_kg_s: float, dry: bool, spent: bool
) -> tuple[float, float]:
    """Fill in the gas and liquid through each outlet. Return what the inventory loses of each, in kg/s.

    dry: no liquid is left. spent: no gas is left, or no pressure to drive it.

    Range: the feed replaces what leaves, up to its greatest rate, and has the same mixture.
    Source: assumed: the part of a hole that the feed does not use passes whichever phase is left.
    """
    fed_share = min(1.0, feed_kg_s / max(rates_kg_s[:, MIXTURE].sum(), TINY))
    gas_lost_kg_s = liquid_lost_kg_s = 0.0
    for outlet, gas_share in enumerate(gas_shares):
        mixed_gas = rates_kg_s[outlet, MIXTURE] * gas_share
        mixed_liquid = rates_kg_s[outlet, MIXTURE] * (1 - gas_share)
        stored_gas, stored_liquid = mixed_gas, mixed_liquid
        if dry or spent:
            stored_gas = 0.0 if spent else rates_kg_s[outlet, GAS_ALONE]
            stored_liquid = 0.0 if dry or gas_share == 1 else rates_kg_s[outlet, LIQUID_ALONE]
        flows_kg_s[outlet, _GAS] = fed_share * mixed_gas + (1 - fed_share) * stored_gas
        flows_kg_s[outlet, _LIQUID] = fed_share * mixed_liquid + (1 - fed_share) * stored_liquid
        gas_lost_kg_s += (1 - fed_share) * stored_gas
        liquid_lost_kg_s += (1 - fed_share) * stored_liquid
    return gas_lost_kg_s, liquid_lost_kg_s


@kernel
def empty_inventory(
    rates_kg_s: Floats, gas_shares: Floats, opens_s: Floats, gas_kg: float, liquid_kg: float, gas_m3: float,
    liquid_kg_m3: float, pressure_ratio: float, feed_kg_s: float, isolated_s: float, until_s: float,
) -> Floats:  # fmt: skip
    """Return the history of an inventory as it empties, with one column for each time.

    The rows are TIME in s, PRESSURE_RATIO (absolute over ambient), MASS_LEFT in kg and MASS_FED in kg.
    From FIRST_OUTLET on, each outlet has two rows: the gas and the liquid that have left it so far, in kg.

    rates_kg_s: by outlet, kind of flow and each of `tabulated_pressures_pa`, in kg/s.
    gas_shares: the share of gas in the mass flow of each outlet, from 0 to 1.
    opens_s: when each outlet opens, in s.
    gas_kg, liquid_kg: the first masses of gas and liquid, in kg.
    gas_m3: the first volume of the gas, in m3.
    liquid_kg_m3: density of the liquid, in kg/m3.
    pressure_ratio: the first absolute pressure divided by the ambient pressure.
    feed_kg_s: the greatest inflow before isolation, in kg/s.
    isolated_s: when the inflow stops, in s.
    until_s: when the history ends, in s. It ends earlier if it needs 4000 steps.

    Range: the gas does not cool as it expands, and the liquid does not evaporate.
    Source: a mass balance, integrated by the midpoint rule. The constant temperature is assumed.
    """
    full = _Inventory(gas_kg, liquid_kg, gas_m3, liquid_kg_m3, pressure_ratio)
    outlets, kinds, _ = rates_kg_s.shape
    history = np.zeros((_MAX_STEPS, FIRST_OUTLET + 2 * outlets))
    history[0, PRESSURE_RATIO] = pressure_ratio
    history[0, MASS_LEFT] = gas_kg + liquid_kg
    rates_now_kg_s = np.zeros((outlets, kinds))
    flows_kg_s = np.zeros((outlets, 2))
    tried_kg_s = np.zeros((outlets, 2))
    time_s = 0.0
    step = 0
    drawn_down = False
    while time_s < until_s and step + 1 < _MAX_STEPS:
        # A step ends when the feed stops or an outlet opens.
        step_s = min(_LONGEST_STEP_S, until_s - time_s)
        if isolated_s > time_s:
            step_s = min(step_s, isolated_s - time_s)
        for opening_s in opens_s:
            if opening_s > time_s:
                step_s = min(step_s, opening_s - time_s)
        inflow_kg_s = feed_kg_s if time_s < isolated_s else 0.0
        gas_then_kg, liquid_then_kg = gas_kg, liquid_kg
        gas_out_kg_s = liquid_out_kg_s = 0.0
        # The midpoint rule. The first pass chooses the step and estimates the state at its middle. The
        # second pass finds the flows in that state, which are used for the whole step.
        for at_middle in (False, True):
            gauge_ratio = _pressure_ratio(full, gas_then_kg, liquid_then_kg) - 1
            gauge_share = 1.0
            if pressure_ratio > 1:
                gauge_share = min(1.0, max(gauge_ratio / (pressure_ratio - 1), 0.0))
            in_table = np.sqrt(gauge_share) * _TABLE_STEPS
            row = min(int(in_table), _TABLE_STEPS - 1)
            for outlet in range(outlets):
                for kind in range(kinds):
                    low, high = rates_kg_s[outlet, kind, row], rates_kg_s[outlet, kind, row + 1]
                    rate_kg_s = low + (in_table - row) * (high - low)
                    rates_now_kg_s[outlet, kind] = rate_kg_s if opens_s[outlet] <= time_s else 0.0
            if drawn_down and rates_now_kg_s[:, MIXTURE].sum() < inflow_kg_s:
                # The pressure stops falling where the outlets pass just the feed.
                first_kg_s = np.where(opens_s <= time_s, rates_kg_s[:, MIXTURE, _TABLE_STEPS], 0.0)
                rates_now_kg_s[:, MIXTURE] = first_kg_s * min(1.0, inflow_kg_s / first_kg_s.sum())
            dry = liquid_kg <= _EMPTY_SHARE * full.liquid_kg
            spent = gas_kg <= _EMPTY_SHARE * full.gas_kg or gauge_share <= _EMPTY_SHARE
            gas_loss, liquid_loss = _share_out(
                tried_kg_s, rates_now_kg_s, gas_shares, inflow_kg_s, dry, spent
            )
            # The middle lies past the end of the flow. The first estimate then takes the step there.
            if at_middle and gas_loss + liquid_loss < (gas_out_kg_s + liquid_out_kg_s) / 2:
                break
            flows_kg_s[:] = tried_kg_s
            gas_out_kg_s, liquid_out_kg_s = gas_loss, liquid_loss
            if not at_middle:
                step_s = min(step_s, _longest_step_s(full, gas_kg, liquid_kg, gas_out_kg_s, liquid_out_kg_s))
            if liquid_out_kg_s > 0:
                step_s = min(step_s, liquid_kg / liquid_out_kg_s)
            gas_then_kg = gas_kg - gas_out_kg_s * step_s / 2
            liquid_then_kg = liquid_kg - liquid_out_kg_s * step_s / 2
        drawn_down = drawn_down or gas_out_kg_s + liquid_out_kg_s > 0
        gas_kg -= gas_out_kg_s * step_s
        liquid_kg = max(0.0, liquid_kg - liquid_out_kg_s * step_s)
        time_s += step_s
        step += 1
        history[step, TIME] = time_s
        history[step, MASS_LEFT] = gas_kg + liquid_kg
        history[step, PRESSURE_RATIO] = max(1.0, _pressure_ratio(full, gas_kg, liquid_kg))
        fed_kg = (flows_kg_s.sum() - gas_out_kg_s - liquid_out_kg_s) * step_s
        history[step, MASS_FED] = history[step - 1, MASS_FED] + fed_kg
        for outlet in range(outlets):
            for phase in (_GAS, _LIQUID):
                column = FIRST_OUTLET + 2 * outlet + phase
                history[step, column] = history[step - 1, column] + flows_kg_s[outlet, phase] * step_s
    return history[: step + 1].T.copy()
