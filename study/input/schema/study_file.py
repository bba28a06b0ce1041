"""The whole study file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ....core.keys import Count, Table
from .accident_keys import Accidents, Activity, DesignAccident, Detector, Inventory, Probe, Room, Target, Wind
from .evacuation_keys import Evacuation, Impairment
from .geometry_keys import Geometry
from .measure_keys import CostBenefit, Measure
from .muster_keys import (
    Area,
    Blockage,
    Door,
    EscapeRoute,
    EscapeRules,
    IgnoredFloor,
    JobRole,
    Ladder,
    Muster,
    People,
    Profile,
    Scenario,
    Station,
    Task,
)
from .other_risk_keys import OtherRisk
from .risk_keys import Criteria, IgnitionCurve, Parts, Risk, Section, Stream, Uncertainty


class StudyFile(Table):
    format: Literal[1] = Field(description="Version of the file format. It must be 1.")
    extends: str | None = Field(
        default=None, description="Path of a study file that this file changes. Items of a list match by tag."
    )
    name: str = Field(default="", description="Name of the study, shown in the results.")
    description: str = Field(default="", description="Free text about the study.")
    seed: Annotated[Count, Field(lt=2**63)] = Field(
        default=1, description="Seed of the random numbers. The same inputs and seed give the same results."
    )
    geometry: Geometry | None = Field(
        default=None,
        description="The 3D model and the rules for walkable floor. Required to simulate a muster.",
    )
    muster: Muster = Field(
        default=Muster(),
        description="Default delay and speeds of the people, and settings of the muster simulation.",
    )
    escape_rules: EscapeRules = Field(
        default=EscapeRules(), description="Rules that the escape routes are checked against."
    )
    areas: list[Area] = Field(
        default=[], description="Areas of the installation, with their shape and manning."
    )
    muster_stations: list[Station] = Field(
        default=[], description="Places where people muster. A station also takes all the keys of an area."
    )
    people: list[People] = Field(
        default=[],
        description="Persons or groups at given positions, in addition to the manning of the areas.",
    )
    profiles: list[Profile] = Field(
        default=[],
        description="Types of people, with their speeds and delays, in addition to the built-in profiles.",
    )
    tasks: list[Task] = Field(default=[], description="Tasks that people do on the way to a station.")
    ladders: list[Ladder] = Field(default=[], description="Ladders that connect two floors.")
    doors: list[Door] = Field(default=[], description="Doors that are open, closed or one-way.")
    escape_routes: list[EscapeRoute] = Field(
        default=[], description="Floor that is marked as an escape route. People keep to it while it is open."
    )
    ignored_floor: list[IgnoredFloor] = Field(
        default=[], description="Shapes in which floor with no route is not a fault, since nobody goes there."
    )
    blockages: list[Blockage] = Field(
        default=[], description="Parts of the floor that are closed during all or part of the muster."
    )
    scenarios: list[Scenario] = Field(
        default=[],
        description="Variants of the study with other blockages or manning. Each has its own results.",
    )
    roles: list[JobRole] = Field(
        default=[], description="Job roles, with their shifts and work areas. They give the individual risk."
    )
    streams: list[Stream] = Field(
        default=[], description="Process fluids, with their pressure and properties."
    )
    sections: list[Section] = Field(default=[], description="Parts of the process that can leak.")
    parts: list[Parts] = Field(
        default=[], description="Equipment counts that give the leak frequencies of the sections."
    )
    ignition_curves: list[IgnitionCurve] = Field(
        default=[], description="Your own curves of ignition probability against release rate."
    )
    risk: Risk = Field(default=Risk(), description="Settings of the static risk model.")
    criteria: Criteria = Field(
        default=Criteria(), description="Risk acceptance criteria that the results are compared with."
    )
    other_risks: list[OtherRisk] = Field(
        default=[], description="Risks that are not calculated, such as helicopter flights, as figures."
    )
    measures: list[Measure] = Field(
        default=[], description="Changes that could reduce the risk, with their cost."
    )
    cost_benefit: CostBenefit = Field(
        default=CostBenefit(), description="Figures with which the cost of a measure is judged."
    )
    uncertainty: Uncertainty = Field(
        default=Uncertainty(), description="Settings for sampling the uncertain inputs."
    )
    inventories: list[Inventory] = Field(
        default=[],
        description="Amounts of gas and liquid that can be isolated. Required for simulated accidents.",
    )
    detectors: list[Detector] = Field(
        default=[], description="Detectors at given positions, for simulated accidents."
    )
    wind: list[Wind] = Field(
        default=[],
        description="Wind rose for simulated accidents, one row per direction. If empty, a North Sea rose "
        "is used.",
    )
    targets: list[Target] = Field(
        default=[],
        description="Equipment, walls and supports that fire or blast can damage in simulated accidents.",
    )
    accidents: Accidents = Field(
        default=Accidents(), description="Settings of the simulated accidents and the safety systems."
    )
    impairment: Impairment = Field(
        default=Impairment(), description="Limits at which a refuge, a boat or a route is lost."
    )
    evacuation: Evacuation = Field(
        default=Evacuation(), description="Times and chances of the headcount, the launch and the rescue."
    )
    rooms: list[Room] = Field(default=[], description="Enclosed spaces with mechanical ventilation.")
    design_accidents: list[DesignAccident] = Field(
        default=[], description="Chosen accidents, each of which is played out in full."
    )
    probes: list[Probe] = Field(default=[], description="Positions at which design accidents are read.")
    maintenance: list[Activity] = Field(
        default=[], description="Maintenance activities that add leaks, crew and hot work."
    )

    @property
    def leak_followed_s(self) -> float:
        """For a leak that never ignites, and for a design accident."""
        if "duration_s" in self.accidents.model_fields_set:
            return self.accidents.duration_s
        return max([1200.0, *(one.endurance_s for one in self.muster_stations if one.refuge)])

    @property
    def places(self) -> list[Area]:
        """All areas and muster stations."""
        return [*self.areas, *self.muster_stations]


def _with_standard_bounds(part: Any) -> Any:
    """pydantic can write a bound under its own name, such as "ge", which editors ignore."""
    standard = {"ge": "minimum", "gt": "exclusiveMinimum", "le": "maximum", "lt": "exclusiveMaximum"}
    if isinstance(part, dict):
        return {standard.get(key, key): _with_standard_bounds(value) for key, value in part.items()}
    return [_with_standard_bounds(item) for item in part] if isinstance(part, list) else part


def json_schema() -> dict[str, Any]:
    """The JSON Schema of a study file. Any list of tables may instead name a CSV file or a sheet."""
    schema: dict[str, Any] = _with_standard_bounds(StudyFile.model_json_schema())
    sheet = {
        "type": "object",
        "properties": {
            "file": {"type": "string", "description": "Path of a CSV file or a workbook."},
            "sheet": {"type": "string", "description": "Name of the sheet in the workbook."},
        },
        "required": ["file"],
    }
    for key, written in schema["properties"].items():
        if written.get("type") == "array":
            description = written.pop("description")
            schema["properties"][key] = {
                "description": description,
                "anyOf": [written, {"type": "string"}, sheet],
            }
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "Musterline study"}
