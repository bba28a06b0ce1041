"""The report's sentences on models and methods. Each follows the inputs that the results record.

A folder from an older version may lack a key. Nothing is then claimed about it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ...engine.frequencies.ignition import Timing
from ...study.storage.results import Results, attachment
from ...study.storage.scene import SCENE
from ...study.tables.columns.catalogue import STUDY_TABLES
from ..findings.causes import beyond_static_model, blast_pressure, cause_words
from ..findings.wording import all_listed, counted, listed, record_of, rows_of
from ..tables import number

_IMO = "the design flows of the International Maritime Organization"
_FLOWS = {
    "design": f"Doors, walkways and stairs pass at most {_IMO}.",
    "observed": "Doors and walkways pass at most the flows that were observed in experiments, which are "
    f"higher than design flows. Only stairs keep {_IMO}.",
}
_DISPERSIONS = {
    "mesh": "Gas and smoke are carried through the model on a coarse grid, by jets and steady wind fields.",
    "module": "Gas fills one well-mixed box in the leak's area, as in the OPHRA risk model, so the risk "
    "depends on how the areas are drawn.",
}
_UKOOA = "the UK Offshore Operators Association (UKOOA)"
_IOGP = (
    "the frequencies of report 434-01 (2019) of the International Association of Oil & Gas Producers, "
    "from a second-hand transcription"
)
_CURVE_KEYS = ("ignition_curve", "liquid_ignition_curve")


@dataclass(frozen=True)
class Methods:
    """How one folder's results were computed, in words."""

    results: Results

    @cached_property
    def _record(self) -> dict[str, Any]:
        return record_of(self.results)

    def _keys(self, table: str) -> dict[str, Any]:
        return dict(self._record["study"].get(table, {}))

    def _items(self, table: str) -> list[dict[str, Any]]:
        return list(self._record["study"].get(table, ()))

    @property
    def _accidents(self) -> list[dict[str, Any]]:
        """The summary of the sampled accidents, and that of each design accident."""
        sampled = [self.results.summary["simulated"]] if "simulated" in self.results.summary else []
        return [*sampled, *(played.summary for played in self.results.design_accidents.values())]

    def assumptions(self) -> Iterator[str]:
        """A paragraph for each model that was run."""
        if attachment(self.results, SCENE):
            yield self._floor()
            yield " ".join(self._walking())
        if "risk" in self.results.tables:
            yield self._static_model()
            if frequencies := " ".join(self._frequencies()):
                yield frequencies
        if self._accidents:
            yield " ".join(self._accident_model())

    def _floor(self) -> str:
        keys = self._keys("geometry")
        return (
            f"Floor is whatever a body with a radius of {keys['body_radius_m']:g} m and a headroom of "
            f"{keys['headroom_m']:g} m can stand on, found from the triangles on a grid of a quarter of that "
            "radius. A door is open unless the study closes it."
        )

    def _walking(self) -> Iterator[str]:
        yield "People take the quickest route to the best kind of station that they believe they can reach."
        groups = (*self._items("areas"), *self._items("muster_stations"), *self._items("people"))
        if any(group.get("station") for group in groups):
            yield "Those to whom the study assigns a station try that one first."
        if self._items("escape_routes"):
            yield "They keep to the study's designated escape routes, even if that is a detour."
        if name := self.results.summary.get("person_class"):
            yield f"The Python class {name} makes their decisions, and may depart from these rules."
        yield "In a muster they avoid long queues."
        if self._accidents:
            queue = self._keys("accidents").get("crowd_steering")
            yield "In accidents they queue too." if queue else "In accidents they do not queue."
        yield "How a crowd slows people in a corridor is calibrated on the Jülich measurements."
        if flow := self._keys("muster").get("flow"):
            yield _FLOWS.get(flow, f"Passages are held to the '{flow}' flows.")
        doors = [door for door in self._items("doors") if door.get("state") != "closed"]
        if own := [door["tag"] for door in doors if door.get("flow_persons_s")]:
            yield f"The study gives its own flow for {listed(own)}."

    def _static_model(self) -> str:
        return (
            f"The static model is that of the Aalborg thesis RISK4-13-E17: a constant rate, fire sizes from "
            f"the rate alone, and no harm outside the leak's area. It has no explosion, escalation or wind. "
            f"The chance of ignition is from {self._ignition_curves()}. Its timing is {self._timing()}."
        )

    def _ignition_curves(self) -> str:
        used = self._record.get("used", {}).get("static", {})
        # In a folder with no record of the values used, None stands for a built-in default.
        taken = {
            used.get(f"sections.{section['tag']}.{key}", section.get(key))
            for section in self._items("sections")
            for key in (_CURVE_KEYS if section["phase"] == "two-phase" else _CURVE_KEYS[:1])
        }
        own = [curve["tag"] for curve in self._items("ignition_curves") if curve["tag"] in taken]
        sources = [f"the study's own {'curve' if len(own) == 1 else 'curves'} {listed(own)}"] if own else []
        if taken - set(own):
            sources.append(f"the curves of {_UKOOA}")
        source = ", and elsewhere ".join(sources)
        factor = self._keys("risk").get("ignition_factor", 1)
        return source if factor == 1 else f"{source}, times the study's ignition factor"

    def _timing(self) -> str:
        keys, usual = self._keys("risk"), Timing()
        table = keys["ignition_timing"]
        is_usual = (table["times_s"], table["cumulative_shares"]) == (list(usual.times_s), list(usual.shares))
        timing = "UKOOA's" if is_usual else "the study's own"
        if "immediate_ignition" in keys:
            return f"{timing}, with the study's own chance of immediate ignition"
        return timing

    def _frequencies(self) -> Iterator[str]:
        if self._items("parts"):
            table = self._keys("risk").get("leak_frequency_table")
            yield f"Parts counts use {f'the frequencies in {table}' if table else _IOGP}."
        if given := sum("frequencies_per_year" in section for section in self._items("sections")):
            yield f"The study gives its own leak frequencies for {counted(given, 'section')}."

    def _accident_model(self) -> Iterator[str]:
        # Before the results named their dispersion, there was only the box.
        for name in dict.fromkeys(summary.get("dispersion", "module") for summary in self._accidents):
            yield _DISPERSIONS.get(name, f"Gas spreads by the '{name}' model.")
        yield "Jet flames are Chamberlain's, and pool flames Thomas's. Blast is by the multi-energy method."
        if source := blast_pressure(self._record["study"]):
            yield f"The pressure of an explosion is from {source}."
        yield "The figures for detection, shutdown and rescue, and the endurance of targets, are assumptions."
        yield "None of this is validated against offshore accidents."

    def differences(self) -> Iterator[str]:
        """Why the simulated PLL is not the static one. Every cause that kills anyone is named."""
        static = _pll_by(self.results, "risk", "event")
        simulated = _pll_by(self.results, "deaths_by_cause", "cause")
        own_class = self.results.summary.get("person_class")
        as_decided = f"as the Python class {own_class} decides" if own_class else ""
        if static:
            yield (
                f"In the static model people die from {_with_figures(static)}. Its fires follow from the "
                f"rate alone, and people leave {as_decided or 'after a fixed delay'}."
            )
        if simulated:
            yield (
                f"In the simulation they die from {_with_figures(simulated)}. There a cloud builds up, "
                "shutdown cuts the rate, steel shields people, and they leave "
                f"{as_decided or 'on the alarm'}."
            )
        if beyond := beyond_static_model(simulated):
            yield f"The static model has no term for {all_listed(map(cause_words, beyond), 'or')}."
        sides = self.results.static_and_simulated
        if elsewhere := float(sides["in_other_areas"].sum()):
            leaving = STUDY_TABLES["static_and_simulated"]["on_leaving"].label.lower()
            apart = f", apart from those {leaving}" if sides["on_leaving"].any() else ""
            yield (
                f"Deaths outside the area that leaks give {number(elsewhere)}{apart}. "
                "The static model has none there."
            )

    def failure_on_demand(self, key: str) -> str:
        """The probability that the sampled accidents took for a key of [accidents], and its fault tree."""
        tree = self._keys("accidents").get(f"{key}_tree")
        probability = number(self.results.summary["simulated"][key])
        return f"{probability} (from the fault tree {tree})" if tree else probability

    def ventilation(self) -> str:
        rose = "the study's wind rose" if self._items("wind") else "the built-in wind rose"
        rooms = [room["tag"] for room in self._items("rooms")]
        fans = f", and by the fans of {listed(rooms)}" if rooms else ""
        return f"Air changes an hour in the mean winds of {rose}, through the model as it is drawn{fans}."

    def closing_floor(self) -> str:
        heat_kw_m2 = self._keys("accidents")["impairment_kw_m2"]
        return f"How often heat of {heat_kw_m2:g} kW/m² or a collapse closes each"

    def refuge_limits(self) -> str:
        keys = self._keys("impairment")
        limits = [
            f"gas at {100 * keys['refuge_gas_share_of_limit']:g}% of its lower flammable limit",
            f"{keys['refuge_h2s_ppm']:g} ppm of H₂S",
            f"a smoke dose of {keys['refuge_fed']:g}",
            f"oxygen down to {keys['refuge_oxygen_pct']:g}%",
            f"{keys['refuge_co2_pct']:g}% of CO₂",
        ]
        if visibility_m := keys.get("refuge_visibility_m"):
            limits.append(f"visibility down to {visibility_m:g} m")
        limits += [
            f"{keys['refuge_heat_kw_m2']:g} kW/m² on a wall for {keys['refuge_heat_s']:g} s",
            f"a blast of {keys['refuge_blast_bar']:g} bar",
            "collapse",
        ]
        return f"A refuge is lost when it reaches any limit: {all_listed(limits, 'or')}."

    def independent_routes(self) -> str:
        size_m = self._keys("escape_rules").get("blockage_size_m")
        blockage = f", and no one blockage {size_m:g} m across closes both" if size_m else ""
        return (
            "A secondary route is independent if it shares no stair, door, bridge or walkway with the "
            f"primary{blockage}."
        )

    def accidents_of_measures(self) -> str:
        others = [row["measure"] for row in rows_of(self.results, "measures") if not row["same_leaks"]]
        same = "with the same accidents as the study"
        if not others:
            return f"Each measure is simulated {same}."
        text = f"The accidents of {listed(others)} have other leaks than the study's, so intervals are wider."
        if len(others) < len(self.results.measures):
            text += f" Each other measure is simulated {same}."
        return text


def _pll_by(results: Results, table: str, cause: str) -> dict[str, float]:
    """The largest first. A cause that kills nobody is left out."""
    sums = results.tables[table].groupby(cause, sort=False)["pll_per_year"].sum()
    ranked = sums[sums > 0].sort_values(ascending=False, kind="stable")
    return {str(name): float(pll) for name, pll in ranked.items()}


def _with_figures(pll_by_cause: dict[str, float]) -> str:
    return all_listed(f"{cause_words(cause)} ({number(pll)})" for cause, pll in pll_by_cause.items())
