"""What each person notices where they start: the alarm, or danger of their own."""

import numpy as np

from ....agents.walker import Cues
from ....core.arrays import Flags, Floats
from ..case import Case
from ..effects.totals import NOTICED_VISIBILITY_M
from ..fields import Fields
from ..sources.leak_course import Leak
from ..sources.source import ROARING_KG_S
from ..topsides import CHEST_M, HEAD_M

# Whoever gets this much heat sees a flame close by, and whoever gets this pressure feels the blast.
_FRIGHTENING_W_M2, _FRIGHTENING_PA = 300.0, 2000.0


def cues_of(fields: Fields, case: Case, leak: Leak, alarm_s: float, closed_s: Floats) -> list[Cues]:
    """`closed_s` is when heat or a collapse closes each sector."""
    crew, topsides = case.crew, fields.topsides
    chests = crew.positions + CHEST_M

    def when(noticed: Flags, time_s: float) -> Floats:
        return np.where(noticed, time_s, np.inf)

    dangers_s = [
        when(leak.beside_leak & (case.release.rate_kg_s >= ROARING_KG_S), 0.0),
        leak.in_gas_s,
        closed_s[topsides.sectors.of_polygon[crew.polygons]],
    ]
    for start_s in fields.heat.starts_s:
        fluxes_w_m2 = fields.heat.fluxes_w_m2(chests, start_s, _FRIGHTENING_W_M2)
        dangers_s.append(when(fluxes_w_m2 >= _FRIGHTENING_W_M2, start_s))
    for blast in fields.blasts:
        dangers_s.append(when(fields.overpressure_pa(blast, chests) >= _FRIGHTENING_PA, blast.time_s))
    if fields.smoke.clouds:
        at_heads = fields.smoke.gauge(topsides.dispersion.locate(crew.positions + HEAD_M))
        dangers_s.append(fields.smoke.first_thicker_s(at_heads, NOTICED_VISIBILITY_M))

    endangered_s = np.min(dangers_s, axis=0)
    alerted_s = np.where(leak.beside_leak, 0.0, alarm_s)
    return [Cues(*times_s) for times_s in zip(alerted_s.tolist(), endangered_s.tolist(), strict=True)]
