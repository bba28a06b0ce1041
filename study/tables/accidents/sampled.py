"""The tables of many simulated accidents."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ....agents.choice.escape_routes import Routes
from ....core.arrays import Floats, Ints, sum_by
from ....engine.accidents.people.fatalities import CAUSES, STAGES
from ....engine.accidents.sampling.records import Recorder
from ....engine.accidents.sampling.statistics import Sample
from ....engine.accidents.simulation import Simulator
from ....engine.static.individuals import SHIFTS, fatal_accident_rate
from ...convert.duties import OTHERS
from ...convert.process_model import Process
from ...execution.accident_rounds import FEWEST_FATAL, relative_error
from ...input.schema.accident_keys import Accidents
from ...input.schema.spreads import nominal
from ...input.schema.study_file import StudyFile
from ...site.installation import Installation
from ...storage.results import Results
from ..criteria import LEAKS_ONLY, Figure, LeakRisk, add_criteria
from .safety_functions import function_table

_LISTED = 25
_FEW_FATAL = 10
_CURVE_TIMES_S = np.arange(0.0, 601.0, 10.0)


def watched_sectors(installation: Installation, simulator: Simulator) -> dict[tuple[str, str], Ints]:
    """The sectors of each area's primary route, and of each station."""
    routes, navmesh = Routes(installation.site, []), simulator.personnel.site.network.navmesh
    sectors = {}
    for area in installation.study.areas:
        if route := installation.workplaces.primary_route(routes, area.tag):
            along = [np.linspace(a, b, 2 + int(2 * math.dist(a, b))) for a, b in pairwise(route.points)]
            polygons = navmesh.polygons_at(np.concatenate([route.points, *along]), 0.1)
            sectors["route from", area.tag] = np.unique(
                simulator.plant.topsides.sectors.of_polygon[polygons[polygons >= 0]]
            )
    of_polygon = simulator.plant.topsides.sectors.of_polygon
    return sectors | {
        ("station", one.tag): np.unique(of_polygon[one.polygons]) for one in simulator.rescue.stations
    }


def add_accidents(
    results: Results,
    installation: Installation,
    process: Process,
    recorder: Recorder,
    labels: list[tuple[str, str]],
    sample: Sample,
) -> None:
    simulator, places, study = recorder.simulator, list(installation.site.places), installation.study
    sources = simulator.plant.sources
    area_of = np.array([source.area.place for source in sources])[sample.accidents["source"]]
    accidents = _accident_table(simulator, sample, places, area_of, by_shift=bool(process.roles))
    roles = [*(role.tag for role in process.roles), OTHERS]
    expected = np.array(simulator.personnel.expected()).reshape(-1, 3)
    by_role, by_place = (
        sum_by(expected[:, k].astype(np.int64), expected[:, 2], len(names))
        for k, names in enumerate((roles, places))
    )
    impaired = sample.per_year(
        "impaired_per_year", sample.impaired["accident"], sample.impaired["what"], len(labels)
    )
    sectors = simulator.plant.topsides.sectors
    contribution = accidents.assign(pll_per_year=accidents["weight_per_year"] * accidents["fatalities"])
    results.tables |= {
        "accidents": accidents,
        "worst_accidents": contribution[contribution["pll_per_year"] > 0]
        .nlargest(_LISTED, "pll_per_year")
        .reset_index(drop=True),
        "fn": sample.f_n(),
        "irpa": _per_person(
            sample.deaths_by("role", roles), by_role, "irpa_per_year", nominal(study.risk.rotation)
        ),
        "deaths_by_origin": _per_person(
            sample.deaths_by("origin", places), by_place, "far", float(fatal_accident_rate(1.0, 1.0))
        ),
        "deaths_by_place": sample.deaths_by("place", places),
        "deaths_by_cause": sample.deaths_by("cause", CAUSES),
        "deaths_by_stage": sample.deaths_by("stage", STAGES),
        "safety_functions": function_table(study, simulator, sample).assign(
            model="simulated", covers=LEAKS_ONLY
        ),
        "impairment": pd.concat([pd.DataFrame(labels, columns=["what", "tag"]), impaired], axis=1),
        "overpressure": sample.overpressure(area_of, places),
        "escape_times": sample.escape_times(area_of, places),
        "death_curve": sample.death_curve(area_of, places, len(study.risk.hole_sizes_mm), _CURVE_TIMES_S),
        "risk_map": pd.DataFrame(
            dict(zip("xyz", sectors.points.round(2).T, strict=True))
            | {
                "area": np.array(places, object)[installation.shapes.places.of(sectors.points)],
                "risk_per_year": sample.map_sum / len(sample),
            }
        ),
    }
    results.tables["static_and_simulated"] = _side_by_side(results, sample, places, area_of)
    results.summary["simulated"] = _summary(sample, by_place.sum(), recorder)
    groups = ("role", roles, by_role) if process.roles else ("origin", places, by_place)
    add_criteria(results, study, process, _leak_risk(study, simulator, sample, *groups))
    fatal = int((sample.accidents["fatalities"] > 0).sum())
    if fatal < FEWEST_FATAL:
        results.summary["warnings"].append(
            f"Only {fatal} of the sampled accidents were fatal, so even the intervals are rough. "
            "Sample more releases."
        )
    watched = {one.area for one in study.detectors} | {
        place.tag
        for place in study.places
        if place.gas_detectors + place.flame_detectors + place.ultrasonic_detectors
    }
    if bare := dict.fromkeys(section.area for section in study.sections if section.area not in watched):
        results.summary["warnings"].append(
            f"There are no detectors in {', '.join(bare)}, so only people, or detectors elsewhere, raise the "
            "alarm there."
        )
    assumed = dict.fromkeys(
        places[area] for area in np.unique(area_of[sample.accidents["congestion_assumed"] > 0])
    )
    results.summary["warnings"] += explosion_notes(
        study.accidents, list(assumed), float(sample.accidents["flammable_m3"].max())
    )
    if (cut := sample.accidents["cut_short"] > 0).any():
        share = sample.weights[cut].sum() / sample.weights[np.isfinite(sample.accidents["ignition_s"])].sum()
        results.summary["warnings"].append(
            f"{share:.1%} of the fires still burn when they are cut off, {study.accidents.duration_s:g} s "
            "after ignition. Whoever is still trapped then counts as dead. Other harm after that is not "
            "counted."
        )
    if study.accidents.holes == "band" and study.risk.bands_from_mm is None:
        results.summary["warnings"].append(
            "Without risk.hole_bands_from_mm, each accident has its band's representative hole."
        )


def _leak_risk(
    study: StudyFile, simulator: Simulator, sample: Sample, key: str, names: list[str], persons: Floats
) -> LeakRisk:
    """With few fatal accidents, each upper end allows for one that was not sampled and that kills all."""
    rows, deaths = sample.accidents, sample.deaths
    sour = np.array([source.fluid.vapour.h2s_share > 0 for source in simulator.plant.sources])[rows["source"]]
    able = np.isfinite(rows["ignition_s"]) | (rows["fatalities"] > 0) | (sour & (rows["gas_followed"] > 0))
    unseen, rotation = sample.unseen_per_year(able), nominal(study.risk.rotation)

    def pll(accidents: Ints, exposed: float) -> Figure:
        value, low, high = map(float, sample.per_year("pll", accidents).iloc[0])
        few = len(np.unique(accidents)) < _FEW_FATAL
        return Figure(value, low, max(high, value + unseen * exposed) if few else high)

    individual = {
        name: pll(deaths["accident"][deaths[key] == number], exposed).times(rotation / exposed)
        for number, (name, exposed) in enumerate(zip(names, persons.tolist(), strict=True))
        if exposed > 0
    }
    everyone = float(persons.sum())
    return LeakRisk("simulated", everyone, pll(deaths["accident"], everyone), individual)


def _summary(sample: Sample, persons: float, recorder: Recorder) -> Mapping[str, object]:
    rows, plant = sample.accidents, recorder.simulator.plant
    pll, low, high = sample.pll()
    fires = sample.per_year("fires", rows["accident"][np.isfinite(rows["ignition_s"])]).iloc[0]
    return {
        "releases": len(sample),
        "pll_per_year": pll,
        "pll_ci95": [low, high],
        "relative_error": relative_error(sample),
        "far": fatal_accident_rate(pll, persons) if persons else None,
        "leaks_per_year": float(sample.weights.sum()),
        "ignitions_per_year": float(fires["fires"]),
        "ignitions_ci95": [float(fires["low"]), float(fires["high"])],
        "fatal_accidents_sampled": int((rows["fatalities"] > 0).sum()),
        "accidents_with_agents": int((rows["agents"] > 0).sum()),
        "dispersion": plant.topsides.dispersion.name,
        "ignition": plant.ignition.name,
        "sampling": recorder.sampler.plan.method,
        "detection_failure": plant.safety.failure_chance["detection"],
        "shutdown_failure": plant.safety.failure_chance["shutdown"],
    }


def _accident_table(
    simulator: Simulator, sample: Sample, places: list[str], area_of: Ints, *, by_shift: bool
) -> pd.DataFrame:
    rows = sample.accidents
    sections = np.array([source.tag for source in simulator.plant.sources], object)

    def time_s(name: str) -> Floats:
        return np.where(np.isfinite(rows[name]), rows[name], np.nan).round(3)

    return pd.DataFrame(
        {
            "accident": rows["accident"],
            "section": sections[rows["source"]],
            "hole_mm": rows["hole_mm"].round(3),
            "weight_per_year": sample.weights,
            "ignition_s": time_s("ignition_s"),
            "fatalities": rows["fatalities"],
            "area": np.array(places, object)[area_of],
            "shift": np.array(SHIFTS if by_shift else [""], object)[rows["shift"]],
            "alarm_s": time_s("alarm_s"),
            **{
                name: rows[name].round(4)
                for name in ("rate_kg_s", "released_kg", "wind_m_s", "flammable_m3", "overpressure_bar")
            },
            **{name: rows[name] for name in ("ignition_probability", "trapped", "failures", "agents")},
            "peak_bar": rows["peak_bar"].round(4),
        }
    )


def _per_person(table: pd.DataFrame, persons: Floats, name: str, factor: float) -> pd.DataFrame:
    table = table.assign(persons=persons.round(9))[persons > 0].reset_index(drop=True)
    for column, suffix in (("pll_per_year", ""), ("low", "_low"), ("high", "_high")):
        table[name + suffix] = factor * table[column] / table["persons"]
    return table


def _side_by_side(results: Results, sample: Sample, places: list[str], area_of: Ints) -> pd.DataFrame:
    """By the leak's area. The last columns are deaths that the static model has no term for."""
    deaths, leak_area = sample.deaths, area_of[sample.deaths["accident"] - 1]
    table = sample.per_year("simulated_pll_per_year", deaths["accident"], leak_area, len(places))
    table.insert(0, "area", places)
    table.insert(
        1,
        "static_pll_per_year",
        table["area"].map(results.tables["risk_by_area"].set_index("area")["pll_per_year"]),
    )
    cause = np.array(CAUSES)[deaths["cause"]]
    leaving, cloud = (
        np.isin(cause, ("collapse", "sea", "lifeboat")),
        np.isin(cause, ("flash fire", "blast", "toxic gas", "lack of oxygen")),
    )
    inside = (deaths["place"] == leak_area) & ~leaving
    kinds = {
        "by_cloud_in_area": inside & cloud,
        "by_fire_in_area": inside & ~cloud,
        "in_other_areas": ~inside & ~leaving,
        "on_leaving": leaving,
    }
    for name, chosen in kinds.items():
        table[name] = sample.shares(deaths["accident"][chosen], leak_area[chosen], len(places)).sum(axis=1)
    return table[np.isin(np.arange(len(places)), area_of)].reset_index(drop=True)


def explosion_notes(settings: Accidents, assumed_in: Sequence[str], largest_m3: float) -> Iterator[str]:
    if assumed_in:
        yield (
            f"The model has little small pipework round the leaks in {', '.join(assumed_in)}. "
            "So explosions assume that "
            f"pipes of {settings.assumed_obstacle_m:g} m fill {settings.assumed_blockage_ratio:.0%} of the "
            "volume there. "
            "The wind does not feel those pipes, so the real ventilation may be poorer."
        )
    if settings.overpressure_table and largest_m3 > settings.overpressure_table[-1][0]:
        yield (
            f"A cloud of {largest_m3:.0f} m3 is larger than any in overpressure_table, and gets its last "
            "pressure. "
            "Extend the table."
        )
