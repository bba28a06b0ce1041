"""What the study's probes read during a design accident."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....engine.accidents.fields import Fields
from ....engine.physics.constants import PA_PER_BAR
from ....engine.physics.smoke import smoke_gases

# A probe is under deluge if the nearest floor is, and lies within this distance.
_UNDER_DELUGE_M = 3.0


def probe_table(fields: Fields, tags: Sequence[str], positions: Floats) -> pd.DataFrame:
    """A row for each probe and second. A blast's peak is in the first row from its time on."""
    points = fields.topsides.dispersion.locate(positions)
    times_s = np.unique(np.append(np.arange(0.0, fields.end_s), fields.end_s))
    gas = fields.gas.gauge(points).at(times_s[:, None])
    smoke_kg_m3 = fields.smoke.gauge(points).at(times_s[:, None])
    co_ppm, _, _ = smoke_gases(smoke_kg_m3)
    columns = {
        "gas_volume_share": gas,
        "heat_kw_m2": _heat_w_m2(fields, positions, times_s) / 1000,
        "visibility_m": fields.smoke.visibility_m(smoke_kg_m3),
        "co_ppm": co_ppm,
        "h2s_ppm": 1e6 * gas * fields.vapour.h2s_share,
        "overpressure_bar": _overpressures_pa(fields, positions, times_s) / PA_PER_BAR,
    }
    return pd.DataFrame(
        {
            "probe": pd.Series(np.repeat(np.array(tags, object), len(times_s)), dtype=str),
            "time_s": np.tile(times_s, len(tags)),
            **{name: values.T.ravel().astype(np.float64).round(9) for name, values in columns.items()},
        }
    )


def _heat_w_m2(fields: Fields, positions: Floats, times_s: Floats) -> Floats:
    floor = fields.topsides.sectors.points
    apart_m = np.linalg.norm(floor - positions[:, None], axis=2)
    sectors = np.where(apart_m.min(axis=1) <= _UNDER_DELUGE_M, apart_m.argmin(axis=1), len(floor))
    return fields.heat.history_w_m2(positions, times_s, 0.0) * fields.deluge_factors(
        sectors, times_s[:, None]
    )


def _overpressures_pa(fields: Fields, positions: Floats, times_s: Floats) -> Floats:
    pressures_pa = np.zeros((len(times_s), len(positions)))
    for blast in fields.blasts:
        row = min(int(times_s.searchsorted(blast.time_s)), len(times_s) - 1)
        pressures_pa[row] = np.maximum(pressures_pa[row], fields.overpressure_pa(blast, positions))
    return pressures_pa
