"""What a fault tree's file, and a maintenance assessment's, may hold."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ....core.keys import Count, Lowercase, NonNegative, Positive, Share, Table, Tag, Tagged, Tags
from ....engine.faulttrees.tree import Gate, Logic
from ....engine.maintenance.fuzzy import GRADES
from ....engine.maintenance.priorities import EXPERT_COMPARISONS


class GateRow(Tagged):
    logic: Annotated[Logic, Lowercase]
    inputs: Tags
    least: Count | None = None

    @model_validator(mode="after")
    def _counts_only_where_it_votes(self) -> Self:
        if (self.logic == "atleast") != (self.least is not None):
            raise ValueError('logic = "atleast", and only that, needs least')
        return self

    @property
    def gate(self) -> Gate:
        return Gate(self.logic, self.inputs, 1 if self.least is None else self.least)


class EventRow(Tagged):
    probability: Share | None = None
    rate_per_s: NonNegative | None = None
    shape: Positive | None = None
    scale_s: Positive | None = None
    from_s: NonNegative = 0.0
    until_s: Positive | None = None
    phase: Annotated[Literal["working", "leaving", "escaping"], Lowercase] | None = None

    @model_validator(mode="after")
    def _has_one_law(self) -> Self:
        given = {
            key for key in ("probability", "rate_per_s", "shape", "scale_s") if getattr(self, key) is not None
        }
        if given not in ({"probability"}, {"rate_per_s"}, {"shape", "scale_s"}):
            raise ValueError("give probability, or rate_per_s, or shape and scale_s")
        if self.until_s is not None and (self.until_s <= self.from_s or self.probability is not None):
            raise ValueError("until_s must be after from_s, and needs a rate or a Weibull law")
        return self


class TreeCase(Tagged):
    frequency_per_year: NonNegative | None = None
    rates_per_s: dict[Tag, NonNegative] = {}


class Sensitivity(Table):
    events: Annotated[Tags, Field(min_length=1)]
    change: Annotated[Positive, Field(lt=1)] = 0.3


class TreeFile(Table):
    format: Literal[1]
    name: str = ""
    top: Tag | None = None
    mission_s: Positive | None = None
    phase_ends_s: tuple[Positive, Positive, Positive] | None = None
    gates: list[GateRow]
    events: list[EventRow]
    cases: list[TreeCase] = []
    sensitivity: Sensitivity | None = None


class Expert(Tagged):
    position: Annotated[
        Literal["worker", "technician", "engineer", "junior academic", "senior academic"], Lowercase
    ]
    education: Annotated[Literal["school", "hnd", "bachelor", "master", "phd"], Lowercase]
    service_years: NonNegative
    age: Positive


class AssessedEvent(Tagged):
    probability: Share
    low: Share | None = None
    high: Share | None = None

    @model_validator(mode="after")
    def _limits_hold_the_average(self) -> Self:
        if (self.low, self.high) != (None, None) and not 0 < (self.low or 0) <= self.probability <= (
            self.high or 0
        ):
            raise ValueError("give both limits, with 0 < low <= probability <= high")
        return self


class Factor(Tagged):
    event: Tag
    group: Tag | None = None
    weight: Share | None = None
    status: Positive | None = None


def _as_text(value: object) -> object:
    return f"({'; '.join(map(str, value))})" if isinstance(value, list) else value


class Judgement(Table):
    event: Tag
    factor: Tag
    against: Tag | None = None
    expert: Tag
    value: Annotated[str, BeforeValidator(_as_text)] = ""

    @model_validator(mode="after")
    def _can_be_read(self) -> Self:
        if isinstance(self.meaning, int) and self.against:
            raise ValueError("a comparison is a number from 1/9 to 9, not a grade")
        return self

    @property
    def meaning(self) -> int | list[float] | None:
        """A grade's index, one to four numbers, or None where the expert gave no judgement."""
        text = self.value.strip().upper()
        if text in ("", "0", "0.0", "-", "ABSENT"):
            return None
        if len(text) == 1 and text in GRADES:
            return GRADES.index(text)
        # In brackets a comma parts numbers, unless semicolons do. Elsewhere it is a decimal comma.
        commas = text.startswith("(") and ";" not in text
        words = re.split(
            r"[\s,]+" if commas else r"[\s;]+|(?<=\d)-", text.strip("()").replace(" - ", " ").strip()
        )
        try:
            fractions = [[float(part) for part in word.replace(",", ".").split("/", 1)] for word in words]
            numbers = [parts[0] / (parts[1] if len(parts) > 1 else 1) for parts in fractions]
        except (ValueError, ZeroDivisionError):
            numbers = []
        if not 1 <= len(numbers) <= 4 or numbers != sorted(numbers) or not all(0 < n < 1e9 for n in numbers):
            raise ValueError(
                f"'{self.value}' is no judgement. "
                "Write a number, a rising range such as (2, 5) or (2, 5, 6, 7), "
                "a grade from A to F, or nothing"
            )
        return numbers


class AssessmentFile(Table):
    format: Literal[1]
    name: str = ""
    operations_per_year: NonNegative
    initiating_event: Tag
    barriers: Tags = []
    index_comparisons: Annotated[list[Positive], Field(min_length=6, max_length=6)] = list(EXPERT_COMPARISONS)
    experts: list[Expert] = []
    gates: list[GateRow] = []
    events: list[AssessedEvent]
    factors: list[Factor] = []
    judgements: list[Judgement] = []
