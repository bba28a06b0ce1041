"""How often each main safety function is lost, beside its criterion."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from ....core.arrays import Flags
from ....engine.accidents.rescue.safety_functions import CAUSES_OF, FUNCTIONS, LOSS_CAUSES, places_with_no_way
from ....engine.accidents.sampling.statistics import Sample
from ....engine.accidents.simulation import Simulator
from ...input.schema.study_file import StudyFile

# With fewer sampled losses than this, the scatter says too little, and the bound for none is kept too.
_FEW = 10
_COLUMNS = "function tag cause frequency_per_year low high criterion_per_year verdict accidents_sampled"


def _subjects(study: StudyFile, simulator: Simulator) -> Iterator[tuple[str, str]]:
    yield from (("refuge", one.tag) for one in simulator.rescue.stations if one.refuge)
    yield from (("escape", one.tag) for one in study.areas)
    yield from (("evacuation", one.tag) for one in simulator.rescue.stations if one.boat)
    yield from (("escalation", tag) for tag in dict.fromkeys(one.area for one in study.sections))


def function_table(study: StudyFile, simulator: Simulator, sample: Sample) -> pd.DataFrame:
    places, losses, rows = list(simulator.personnel.site.places), sample.losses, list[tuple[object, ...]]()
    followed_s = min(study.accidents.duration_s, study.leak_followed_s)
    endurances_s = {one.tag: one.endurance_s for one in study.muster_stations}
    ignited = np.isfinite(sample.accidents["ignition_s"])
    leaks_in = np.array([source.area.place for source in simulator.plant.sources])[sample.accidents["source"]]
    no_way = places_with_no_way(simulator)
    for function, tag in _subjects(study, simulator):
        if function == "escape" and no_way[places.index(tag)]:
            # It has no way out in any accident.
            always, limit = [float(sample.weights.sum())] * 3, study.criteria.escape_per_year
            rows += [
                (function, tag, cause, *always, limit, "not met", len(sample), always[0])
                for cause in ("any", "no route")
            ]
            continue
        own = (losses["function"] == FUNCTIONS.index(function)) & (losses["place"] == places.index(tag))
        counted = own & (study.criteria.escape_counts_own_area | ~losses["own_area"])
        criterion = getattr(study.criteria, f"{function}_per_year")
        for cause in ("any", *CAUSES_OF[function]):
            by_cause: Flags = (
                np.full(len(losses), True) if cause == "any" else losses["cause"] == LOSS_CAUSES.index(cause)
            )
            frequency, low, high = sample.loss_per_year(counted & by_cause)
            sampled = len(np.unique(losses["accident"][counted & by_cause]))
            able = sample.able_to_take(function) if cause in ("any", "gas") else ignited
            if function == "escalation" and (ignited & (leaks_in == places.index(tag))).any():
                able = ignited & (leaks_in == places.index(tag))
            if sampled < _FEW:
                high = max(high, frequency + sample.unseen_per_year(able))
            verdict = "not met" if frequency > criterion else "met" if high <= criterion else "not shown"
            if function == "escalation" and not study.targets:
                verdict = "not assessed"
            if function == "refuge" and verdict == "met" and followed_s < endurances_s[tag]:
                verdict = "not shown"
            with_own = sample.loss_per_year(own & by_cause)[0] if function == "escape" else np.nan
            rows.append((function, tag, cause, frequency, low, high, criterion, verdict, sampled, with_own))
    table = pd.DataFrame(rows, columns=[*_COLUMNS.split(), "with_own_area_per_year"])
    # The bound of a total is never below that of one of its causes.
    most = table.groupby(["function", "tag"], sort=False)["high"].transform("max")
    table["high"] = table["high"].where(table["cause"] != "any", most)
    table.loc[(table["verdict"] == "met") & (table["high"] > table["criterion_per_year"]), "verdict"] = (
        "not shown"
    )
    return table
