"""The whole study file."""

from typing import Annotated, Any, Literal

from pydantic import Field

from ....core.keys import Count, Table
from .accident_keys import Accidents, Activity, Detector, Inventory, Target, Wind
from .muster_keys import (
    Area,
    Blockage,
    Door,
    Geometry,
    JobRole,
    Ladder,
    Muster,
    People,
    Profile,
    Scenario,
    Station,
    Task,
)
from .risk_keys import Criteria, IgnitionCurve, Parts, Risk, Section, Stream, Uncertainty


class StudyFile(Table):
    format: Literal[1]
    name: str = ""
    description: str = ""
    seed: Annotated[Count, Field(lt=2**63)] = 1
    geometry: Geometry | None = None
    muster: Muster = Muster()
    areas: list[Area] = []
    muster_stations: list[Station] = []
    people: list[People] = []
    profiles: list[Profile] = []
    tasks: list[Task] = []
    ladders: list[Ladder] = []
    doors: list[Door] = []
    blockages: list[Blockage] = []
    scenarios: list[Scenario] = []
    roles: list[JobRole] = []
    streams: list[Stream] = []
    sections: list[Section] = []
    parts: list[Parts] = []
    ignition_curves: list[IgnitionCurve] = []
    risk: Risk = Risk()
    criteria: Criteria = Criteria()
    uncertainty: Uncertainty = Uncertainty()
    inventories: list[Inventory] = []
    detectors: list[Detector] = []
    wind: list[Wind] = []
    targets: list[Target] = []
    accidents: Accidents = Accidents()
    maintenance: list[Activity] = []

    @property
    def places(self) -> list[Area]:
        """A station is an area too."""
        return [*self.areas, *self.muster_stations]


def json_schema() -> dict[str, Any]:
    """As the file is written: any list of tables may instead name a CSV file or a workbook's sheet."""
    schema = StudyFile.model_json_schema()
    sheet = {
        "type": "object",
        "properties": {"file": {"type": "string"}, "sheet": {"type": "string"}},
        "required": ["file"],
    }
    for key, written in schema["properties"].items():
        if written.get("type") == "array":
            schema["properties"][key] = {"anyOf": [written, {"type": "string"}, sheet]}
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "Musterline study"}
