"""Check references between tables. They match in any letter case, and take the spelling of the tag."""

from collections.abc import Iterable, Sequence

from ...agents.records.manning import UNASSIGNED
from ...core.errors import suggest
from ...core.keys import Table, Tagged
from ...engine.frequencies.ignition import ukooa_curves
from ..limits import MAX_PERSONS
from .document import Document
from .profiles import built_in_profiles
from .schema.muster_keys import Area, People, Shaped
from .schema.spreads import nominal
from .schema.study_file import StudyFile

_RESERVED = {UNASSIGNED, "start_s", "end_s", "run"}
_NEEDS = {
    "gas": ("temperature_c", "molar_mass_g_mol", "heat_capacity_ratio"),
    "liquid": ("liquid_density_kg_m3",),
    "two-phase": ("temperature_c", "molar_mass_g_mol", "heat_capacity_ratio", "liquid_density_kg_m3"),
}


class _Names:
    """The tags of one type of item, such as areas."""

    def __init__(
        self, document: Document[StudyFile], noun: str, *keys: str, built_in: Iterable[str] = ()
    ) -> None:
        self._noun, self._problems = noun, document.problems
        self._dropped = {tag for key in keys for tag in document.dropped.get(key, ())}
        self.tags = {name.casefold(): name for name in built_in}
        items: list[Tagged] = [item for key in keys for item in getattr(document.content, key)]
        seen = set()
        for item in items:
            if item.tag.casefold() in seen:
                self._problems.append(f"{item.location}: another {noun} has this tag. Rename one.")
            seen.add(item.tag.casefold())
            self.tags[item.tag.casefold()] = item.tag

    def resolve(self, items: Sequence[Table], *keys: str) -> None:
        for item in items:
            for key in keys:
                value = getattr(item, key)
                if isinstance(value, str):
                    setattr(item, key, self._one(item, key, value))
                elif isinstance(value, list):
                    setattr(item, key, [self._one(item, key, name) for name in value])
                elif value:
                    resolved = {self._one(item, key, name): share for name, share in value.items()}
                    if len(resolved) < len(value):
                        self._problems.append(
                            f"{item.location}, {key}: names one {self._noun} twice. Keep one."
                        )
                    setattr(item, key, resolved)

    def _one(self, item: Table, key: str, name: str) -> str:
        if name.casefold() not in self.tags and not self._dropped & {"*", name.casefold()}:
            hint = suggest(name, self.tags.values())
            self._problems.append(f"{item.location}, {key}: there is no {self._noun} '{name}'. {hint}")
        return self.tags.get(name.casefold(), name)


def cross_check(document: Document[StudyFile]) -> None:
    study = document.content
    walkers = [*study.places, *study.people]
    areas = _Names(document, "area", "areas", "muster_stations")
    areas.resolve([*study.sections, *study.detectors, *study.maintenance], "area")
    areas.resolve(study.roles, "work", "rest_area")
    areas.resolve(study.scenarios, "manning")
    areas.resolve(study.targets, "carries")
    _Names(document, "station", "muster_stations").resolve(walkers, "station")
    _Names(document, "profile", "profiles", built_in=built_in_profiles()).resolve(walkers, "profile")
    _Names(document, "task", "tasks").resolve(walkers, "tasks")
    _Names(document, "stream", "streams").resolve(study.sections, "stream")
    _Names(document, "inventory", "inventories").resolve(study.sections, "inventory")
    _Names(document, "section", "sections").resolve(
        [*study.parts, *study.targets, *study.maintenance, *study.design_accidents], "section"
    )
    for noun in ("ladder", "door", "blockage", "scenario", "target", "room", "probe"):
        _Names(document, noun, f"{noun}s")
    _Names(document, "role", "roles").resolve(study.other_risks, "roles")
    _Names(document, "other risk", "other_risks")
    document.problems += [
        f"{risk.location}: the table of risk by source uses this name itself. Choose another tag."
        for risk in study.other_risks
        if risk.tag.casefold() in ("process leaks", "total")
    ]
    _Names(document, "design accident", "design_accidents")
    _Names(document, "activity", "maintenance")
    curves = _Names(document, "ignition curve", "ignition_curves", built_in=ukooa_curves())
    curves.tags |= {
        str(number): name
        for number, name in enumerate(ukooa_curves(), start=1)
        if str(number) not in curves.tags
    }
    curves.resolve(study.sections, "ignition_curve", "liquid_ignition_curve")
    curves.resolve(study.ignition_curves, "blend")
    document.problems += _muster_problems(study)
    if not document.dropped.keys() & {"geometry", "muster_stations"}:
        document.problems += _shape_problems(study)
    if "risk" not in document.dropped:
        document.problems += _process_problems(study, parts_known="parts" not in document.dropped)


def _muster_problems(study: StudyFile) -> Iterable[str]:
    for place in study.places:
        if place.tag.casefold() in _RESERVED:
            yield f"{place.location}: the manning matrix uses this name itself. Choose another tag."
    groups: list[Area | People] = [*study.places, *study.people]
    for group in groups:
        if group.profile and not any(group.profile.values()):
            yield f"{group.location}, profile: every share is 0. Raise one."
    for scenario in study.scenarios:
        if scenario.shift and not study.roles:
            yield (
                f"{scenario.location}: shift needs [[roles]], which say who works when. "
                "Add them, or give manning."
            )
        for number, blockage in enumerate(scenario.blockages, start=1):
            blockage._location = f"{scenario.location}, blockage {number} '{blockage.tag}'"
    persons = sum(nominal(place.manning) for place in study.places) + sum(
        group.count for group in study.people
    )
    totals = (
        persons,
        sum(r.day + r.night for r in study.roles),
        *(sum(s.manning.values()) for s in study.scenarios),
    )
    if max(totals) > MAX_PERSONS:
        yield (
            f"{study.location}: {max(totals):,.0f} persons are over the limit of {MAX_PERSONS:,}. "
            "Lower the numbers."
        )


def _shape_problems(study: StudyFile) -> Iterable[str]:
    if study.geometry is None:
        return
    if not study.muster_stations:
        yield f"{study.location}: there is no muster station. Add [[muster_stations]] with tag, min and max."
    shaped: list[Shaped] = [*study.places, *study.doors, *study.blockages, *study.rooms]
    shaped += [*study.escape_routes, *study.ignored_floor]
    for item in shaped + [blockage for scenario in study.scenarios for blockage in scenario.blockages]:
        if item.zone is None and item.space is None:
            yield (
                f"{item.location}: it has no shape. "
                "Give min and max, or polygon with z_min and z_max, or space."
            )


def _process_problems(study: StudyFile, *, parts_known: bool) -> Iterable[str]:
    holes = len(study.risk.hole_sizes_mm)
    streams, places = {s.tag: s for s in study.streams}, {p.tag: p for p in study.places}
    counted = {parts.section for parts in study.parts} | {activity.section for activity in study.maintenance}
    for section in study.sections:
        stream, area = streams.get(section.stream), places.get(section.area)
        if missing := [key for key in _NEEDS[section.phase] if stream and getattr(stream, key) is None]:
            yield (
                f"{section.location}: a {section.phase} section needs {', '.join(missing)} in stream "
                f"'{section.stream}'. Add it there."
            )
        if (
            area
            and area.zone is None
            and not (area.space and study.geometry)
            and None in (area.volume_m3, area.floor_area_m2)
        ):
            yield (
                f"{section.location}: area '{area.tag}' has no size. "
                "Give it min and max, or volume_m3 and floor_area_m2."
            )
        if section.frequencies_per_year is None and section.tag not in counted and parts_known:
            yield (
                f"{section.location}: it has no leak frequency. "
                "Give frequencies_per_year, or count its [[parts]]."
            )
        if section.frequencies_per_year is not None and len(section.frequencies_per_year) != holes:
            yield (
                f"{section.location}, frequencies_per_year: "
                f"give {holes} numbers, one for each of risk.hole_sizes_mm."
            )
    for activity in study.maintenance:
        if len(activity.hole_shares) != holes:
            yield (
                f"{activity.location}, hole_shares: give {holes} numbers, one for each of risk.hole_sizes_mm."
            )
    if study.parts and study.risk.bands_from_mm is None:
        yield (
            f"{study.risk.location}: a parts count needs hole_bands_from_mm, where each hole size's band "
            "starts."
        )
    blends = {curve.tag for curve in study.ignition_curves if curve.blend}
    for curve in study.ignition_curves:
        if blends & set(curve.blend or ()):
            yield f"{curve.location}, blend: a blend cannot hold a blend. Name the curves themselves."
