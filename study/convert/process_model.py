"""From a study's process tables to the engine's model, with one value or many for each number."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...assets import TABLES
from ...core.arrays import Value
from ...core.errors import located, suggest
from ...engine.frequencies.ignition import (
    TABULATED_RATES_KG_S,
    Blend,
    Curve,
    Timing,
    ukooa_curves,
)
from ...engine.frequencies.parts_count import FrequencyTable
from ...engine.maintenance.leaks import Assessment
from ...engine.physics.constants import HOURS_PER_YEAR, ZERO_CELSIUS_K
from ...engine.process import Leak, Section, Space, Stream
from ...engine.static.individuals import Role
from ...engine.static.monte_carlo import UncertainInputs
from ...engine.static.pll import StaticModel, outcomes
from ...geometry.zones import Zone
from ..input import defaults
from ..input.assessments import read_assessment
from ..input.files import find_file
from ..input.plausibility import Doubt, as_warnings, unusual_frequencies
from ..input.schema import risk_keys as schema
from ..input.schema.accident_keys import Activity
from ..input.schema.muster_keys import Area
from ..input.schema.spreads import Spread, nominal
from ..input.schema.study_file import StudyFile
from ..input.tables.frequencies import read_frequency_table
from ..input.tables.reading import Reading
from ..input.tables.sheet import open_sheet
from ..input.tables.units import normalise

# Given an input's name and what the study says of it, returns its value or its samples.
Choose = Callable[[str, float | Spread], Value]
_IDEAL_GAS_UP_TO_BARA = 50.0
_NOTICEABLY_TRUNCATED = 0.01


def nominal_value(name: str, value: float | Spread) -> float:
    return nominal(value)


@dataclass(frozen=True)
class MaintenanceJob:
    """A maintenance activity, worked out."""

    activity: Activity
    area: str
    assessment: Assessment | None
    leaks_per_year: float


class Process:
    """Reads the files that the process names, adding to `files` and `problems`."""

    def __init__(self, study: StudyFile, folder: Path, files: list[Path], problems: list[str]) -> None:
        self._study = study
        self.warnings: list[str] = []
        self.readings: list[tuple[str, Reading]] = []
        self.zones: Mapping[str, Zone | None] = {place.tag: place.zone for place in study.places}
        self.roles = [
            Role(
                role.tag,
                {"day": role.day, "night": role.night},
                {a: t / sum(role.work.values()) for a, t in role.work.items()},
                role.rest_area,
            )
            for role in study.roles
        ]
        self.work = []
        for activity in study.maintenance:
            assessment = None
            if activity.assessment:
                with located(activity.location):
                    path = find_file(folder, activity.assessment)
                assessment, document = read_assessment(path)
                files += document.files
            leaks = assessment.leaks_per_year() if assessment else activity.leaks_per_year or 0.0
            self.work.append(
                MaintenanceJob(activity, defaults.area_of_work(activity, study), assessment, leaks)
            )
        # By section, then by (band, bore): each line of the parts count, and one item's frequency.
        self._counted: dict[str, dict[tuple[int, float], list[tuple[str, float | Spread, float]]]] = (
            defaultdict(dict)
        )
        doubts: list[Doubt] = []
        self.frequency_table: FrequencyTable | None = None
        if study.parts and (bands := study.risk.bands_from_mm):
            with located(f"{study.risk.location}, leak_frequency_table"):
                own = study.risk.leak_frequency_table
                sheet = (
                    open_sheet(folder, own, "leak_frequencies")
                    if own
                    else open_sheet(TABLES, "leak_frequencies.csv", "")
                )
                table, reading = read_frequency_table(sheet)
            self.frequency_table = table
            self.readings += [("leak_frequency_table", reading)] * bool(own)
            self.warnings += reading.warnings
            files += [sheet.path] * bool(own)
            doubts += unusual_frequencies(table, sheet.label) if own else ()
            problems += self._count(table, bands, doubts)
        self.warnings += as_warnings([*doubts, *self._without_leaks()])

    def _without_leaks(self) -> Iterator[Doubt]:
        worked_on = {one.activity.section for one in self.work if one.leaks_per_year}
        for section in self._study.sections:
            given = [*(section.frequencies_per_year or ())]
            given += [count for lines in self._counted[section.tag].values() for _, count, _ in lines]
            if section.tag not in worked_on and not any(map(nominal, given)):
                yield Doubt(
                    "no leaks",
                    section.location,
                    f"section {section.tag} has no leak frequency left, so it adds no risk. Check its "
                    "frequencies, and the counts and sizes of its parts.",
                )

    def _count(self, table: FrequencyTable, bands: list[float], doubts: list[Doubt]) -> Iterator[str]:
        if bands[0] != table.edges_mm[0]:
            self.warnings.append(
                f"The hole bands start at {bands[0]:g} mm and the frequencies at {table.edges_mm[0]:g} mm. "
                "Leaks below either are not counted."
            )
        ends = [*bands[1:], self._study.accidents.largest_hole_mm]
        largest = [
            max(end, hole if isinstance(hole, float) else min(hole.physical.upper, hole.max or math.inf))
            for end, hole in zip(ends, self._study.risk.hole_sizes_mm, strict=True)
        ]
        for number, parts in enumerate(self._study.parts, start=1):
            equipment = normalise(parts.equipment)
            if equipment not in table.rows:
                yield (
                    f"{parts.location}, equipment: '{parts.equipment}' is not in the frequency table. "
                    f"{suggest(equipment, table.rows)}"
                )
                continue
            what = f"{equipment} of {parts.size_mm:g} mm"
            if not table.covers(equipment, parts.size_mm):
                text = "is larger than any in the frequency table, so its largest is used."
                doubts.append(Doubt("large", parts.location, f"{what} {text}"))
            by_band = table.regrouped(equipment, parts.size_mm, bands).tolist()
            if nominal(parts.count) and not any(by_band):
                text = f"gives no leak of {bands[0]:g} mm or more. Check its size, and the frequency table."
                doubts.append(Doubt("none", parts.location, f"{what} {text}"))
            for band, per_year in enumerate(by_band):
                if per_year > 0:
                    bore_m = parts.size_mm / 1000 if parts.size_mm < largest[band] else math.inf
                    name = f"parts.{parts.section}.{equipment}.{number}.count"
                    self._counted[parts.section].setdefault((band, bore_m), []).append(
                        (name, parts.count, per_year)
                    )

    def extra_manning(self) -> dict[str, float]:
        """Maintenance crews, averaged over the year."""
        persons: dict[str, float] = defaultdict(float)
        for work in self.work:
            persons[work.area] += work.activity.crew * work.activity.hours_per_year / HOURS_PER_YEAR
        return dict(persons)

    def model(self, choose: Choose = nominal_value, work: list[MaintenanceJob] | None = None) -> StaticModel:
        risk = self._study.risk
        streams = {stream.tag: _stream(stream, choose) for stream in self._study.streams}
        holes_m = [
            choose(f"risk.hole_sizes_mm[{k + 1}]", hole) / 1000 for k, hole in enumerate(risk.hole_sizes_mm)
        ]
        curves = self._curves(choose)
        immediate = risk.immediate_ignition
        work = self.work if work is None else work
        sections = [
            self._section(s, streams[s.stream], holes_m, curves, choose, work) for s in self._study.sections
        ]
        # A coefficient for both phases is one input, so they share its samples.
        gas_key, liquid_key = defaults.discharge_key(risk, "gas"), defaults.discharge_key(risk, "liquid")
        coefficients = {
            key: choose(f"risk.{key}", getattr(risk, key))
            for key in ("discharge_coefficient", gas_key, liquid_key)
        }
        return StaticModel(
            sections=sections,
            gas_discharge_coefficient=coefficients[gas_key],
            liquid_discharge_coefficient=coefficients[liquid_key],
            flash_burns_back=risk.flash_burns_back,
            burning_rate_kg_m2_s=choose("risk.burning_rate_kg_m2_s", risk.burning_rate_kg_m2_s),
            rotation=choose("risk.rotation", risk.rotation),
            gas_shares={event: choose(f"risk.gas_shares.{event}", share) for event, share in risk.gas_shares},
            liquid_shares={
                event: choose(f"risk.liquid_shares.{event}", share) for event, share in risk.liquid_shares
            },
            timing=Timing(risk.ignition_timing.times_s, risk.ignition_timing.cumulative_shares),
            immediate=(
                choose("risk.immediate_ignition.constant", immediate.constant),
                choose("risk.immediate_ignition.share", immediate.share),
            )
            if immediate
            else None,
        )

    def _curves(self, choose: Choose) -> dict[str, Curve | Blend]:
        plain = dict(ukooa_curves())
        for own in self._study.ignition_curves:
            if own.points:
                rates, probabilities = zip(*own.points, strict=True)
                plain[own.tag] = Curve(rates, probabilities, probabilities[0], probabilities[-1])
        blends = {
            own.tag: Blend(
                [plain[name] for name in own.blend],
                [choose(f"ignition_curves.{own.tag}.{name}", w) for name, w in own.blend.items()],
            )
            for own in self._study.ignition_curves
            if own.blend
        }
        return {**plain, **blends}

    def _space(self, area: Area, choose: Choose) -> Space:
        zone = self.zones[area.tag]
        floor = choose(f"areas.{area.tag}.floor_area_m2", defaults.floor_area_m2(area, zone))
        volume = choose(f"areas.{area.tag}.volume_m3", defaults.volume_m3(area, zone))
        pool_key, pool_m2 = defaults.static_pool_m2(area, zone)
        return Space(area.tag, volume, floor, choose(f"areas.{area.tag}.{pool_key}", pool_m2))

    def _section(
        self,
        section: schema.Section,
        stream: Stream,
        holes_m: list[Value],
        curves: Mapping[str, Curve | Blend],
        choose: Choose,
        work: list[MaintenanceJob],
    ) -> Section:
        risk, name = self._study.risk, f"sections.{section.tag}"
        area = next(place for place in self._study.places if place.tag == section.area)
        curve = curves[defaults.ignition_curve_of(section)]
        given_h = (
            None
            if area.hot_work_hours_per_year is None
            else choose(f"areas.{area.tag}.hot_work_hours_per_year", area.hot_work_hours_per_year)
        )
        maintenance_h = sum(job.activity.hot_work_hours_per_year for job in work if job.area == area.tag)
        fraction = (
            float(section.phase == "gas") if section.gas_mass_fraction is None else section.gas_mass_fraction
        )
        return Section(
            tag=section.tag,
            space=self._space(area, choose),
            stream=stream,
            phase=section.phase,
            gas_mass_fraction=choose(f"{name}.gas_mass_fraction", fraction),
            liquid_head_m=choose(f"{name}.liquid_head_m", section.liquid_head_m),
            leaks=self._leaks(section, holes_m, choose, work),
            curve=curve,
            liquid_curve=curves[defaults.liquid_ignition_curve_of(section)],
            two_phase_rule=defaults.two_phase_rule_of(section, self._study),
            hot_work_h=defaults.hot_work_h(given_h, maintenance_h, curve),
            ignition_factor=choose("risk.ignition_factor", risk.ignition_factor),
        )

    def _leaks(
        self, section: schema.Section, holes_m: list[Value], choose: Choose, work: list[MaintenanceJob]
    ) -> list[Leak]:
        per_year: dict[tuple[int, float], Value] = {
            kind: sum(choose(name, count) * one for name, count, one in lines)
            for kind, lines in self._counted[section.tag].items()
        }
        for band, given in enumerate(section.frequencies_per_year or ()):
            per_year[band, math.inf] = per_year.get((band, math.inf), 0.0) + choose(
                f"sections.{section.tag}.frequencies_per_year[{band + 1}]", given
            )
        factor = choose("risk.frequency_factor", self._study.risk.frequency_factor)
        per_year = {kind: value * factor for kind, value in per_year.items()}
        for one in work:
            for band, share in (
                enumerate(one.activity.hole_shares) if one.activity.section == section.tag else ()
            ):
                per_year[band, math.inf] = per_year.get((band, math.inf), 0.0) + share * one.leaks_per_year
        return [
            Leak(
                band,
                bore_m,
                holes_m[band] if math.isinf(bore_m) else np.minimum(holes_m[band], bore_m),
                per_year[band, bore_m],
            )
            for band, bore_m in sorted(per_year)
        ]

    def spreads(self) -> dict[str, Spread]:
        """Every input of the model that is a distribution, by name."""
        found: dict[str, Spread] = {}

        def note(name: str, value: float | Spread) -> float:
            if isinstance(value, Spread):
                found[name] = value
            return nominal(value)

        self.model(note)
        return found

    def uncertain_inputs(self, *, with_manning: bool) -> UncertainInputs:
        manned = {
            f"areas.{place.tag}.manning": (place.tag, place.manning)
            for place in self._study.places
            if isinstance(place.manning, Spread) and with_manning
        }
        spreads = self.spreads() | {name: spread for name, (_, spread) in manned.items()}
        return UncertainInputs(
            {name: spread.physical for name, spread in spreads.items()},
            {name: (tag, spread.value) for name, (tag, spread) in manned.items()},
            lambda drawn: self.model(lambda name, value: drawn[name] if name in drawn else nominal(value)),
        )

    def doubts(self) -> Iterator[str]:
        """Where a correlation is used outside what it was made for."""
        yield from self.warnings
        model = self.model()
        for written, section in zip(self._study.sections, model.sections, strict=True):
            stream, where = section.stream, f"Section {section.tag}"
            if (
                section.phase != "liquid"
                and stream.pressure_pa > _IDEAL_GAS_UP_TO_BARA * 1e5
                and stream.compressibility == 1
            ):
                yield (
                    f"Stream {stream.tag} is an ideal gas above {_IDEAL_GAS_UP_TO_BARA:g} bar, which "
                    "understates its rate by 6% or more. Give its compressibility."
                )
            curves = (
                (section.curve, section.liquid_curve) if section.phase == "two-phase" else (section.curve,)
            )
            if section.hot_work_h is not None and not all(curve.takes_hot_work for curve in curves):
                yield (
                    f"{where}: its ignition curve has no hot-work gradients, so hot work does not change it."
                )
            if written.ignition_curve in ukooa_curves() and (
                "Gas" if section.phase == "liquid" else "Liquid"
            ) in str(written.ignition_curve):
                yield f"{where} is {section.phase}, but its ignition curve is '{written.ignition_curve}'."
        low, high = TABULATED_RATES_KG_S
        if beyond := dict.fromkeys(
            one.section.tag for one in outcomes(model) if not low <= one.rate_kg_s <= high
        ):
            yield (
                f"Some rates of {', '.join(beyond)} lie outside the ignition curves' {low:g} to {high:g} "
                "kg/s, where the curves are extended."
            )
        for name, spread in self.spreads().items():
            if (lost := 1 - spread.physical.kept_share / spread.written.kept_share) > _NOTICEABLY_TRUNCATED:
                yield f"{name}: {lost:.0%} of its distribution is not physical, and is cut off."


def _stream(stream: schema.Stream, choose: Choose) -> Stream:
    def value(key: str) -> Value:
        written = getattr(stream, key)
        return math.nan if written is None else choose(f"streams.{stream.tag}.{key}", written)

    return Stream(
        stream.tag,
        value("pressure_bara") * 1e5,
        value("temperature_c") + ZERO_CELSIUS_K,
        value("molar_mass_g_mol") / 1000,
        value("compressibility"),
        value("heat_capacity_ratio"),
        value("liquid_density_kg_m3"),
    )
