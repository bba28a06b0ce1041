"""What the study's probes read during a design accident."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....engine.accidents.accident import Accident
from ....engine.accidents.plant import Plant
from ....engine.physics.smoke import CLEAR_VISIBILITY_M, smoke_gases

_UNDER_DELUGE_M = 3.0


def probe_table(plant: Plant, accident: Accident, tags: Sequence[str], positions: Floats) -> pd.DataFrame:
    """A row for each probe and second. The blast's peak is in the first row from ignition on."""
    case, fire, points = accident.case, accident.fire, plant.dispersion.locate(positions)
    times_s = np.unique(np.append(np.arange(0.0, case.end_s), case.end_s))
    gas = accident.course.gas.gauge(points).at(times_s[:, None])
    heat, smoke, blast = np.zeros((3, *gas.shape))
    visibility_m = np.full(gas.shape, CLEAR_VISIBILITY_M)
    if fire:
        apart_m = np.linalg.norm(plant.sectors.points - positions[:, None], axis=2)
        sectors = np.where(apart_m.min(axis=1) <= _UNDER_DELUGE_M, apart_m.argmin(axis=1), -1)
        for row in np.flatnonzero(times_s >= case.ignition_s):
            step = int(fire.times_s.searchsorted(times_s[row], side="right")) - 1
            heat[row] = fire.fluxes_w_m2(step, positions, 0.0) * fire.deluge_factors(times_s[row])[sectors]
        if accident.explosion:
            pressures_pa = accident.explosion.overpressure_pa(positions, fire.steel, case.ignition_s)
            blast[times_s.searchsorted(case.ignition_s)] = pressures_pa
    if accident.smoke:
        smoke = accident.smoke.field.gauge(points).at(times_s[:, None])
        visibility_m = accident.smoke.visibility_m(smoke)
    columns = {
        "gas_volume_share": gas,
        "heat_kw_m2": heat / 1000,
        "visibility_m": visibility_m,
        "co_ppm": smoke_gases(smoke)[0],
        "h2s_ppm": 1e6 * gas * case.release.source.vapour.h2s_share,
        "overpressure_bar": blast / 1e5,
    }
    return pd.DataFrame(
        {
            "probe": pd.Series(np.repeat(np.array(tags, object), len(times_s)), dtype=str),
            "time_s": np.tile(times_s, len(tags)),
            **{name: values.T.ravel().astype(np.float64).round(9) for name, values in columns.items()},
        }
    )
