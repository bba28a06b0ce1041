"""Keys for fault tree files and maintenance assessment files."""

import re
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from ....core.keys import Count, Lowercase, NonNegative, Positive, Share, Table, Tag, Tagged, Tags
from ....engine.faulttrees.tree import Gate, Logic
from ....engine.maintenance.fuzzy import GRADES
from ....engine.maintenance.priorities import EXPERT_COMPARISONS


class GateRow(Tagged):
    logic: Annotated[Logic, Lowercase] = Field(description="Logic of the gate. 'atleast' also needs least.")
    inputs: Tags = Field(description="Tags of the events and gates that are the inputs of this gate.")
    least: Count | None = Field(
        default=None, description="For 'atleast' only: the number of inputs that must occur."
    )

    @model_validator(mode="after")
    def _counts_only_where_it_votes(self) -> Self:
        if (self.logic == "atleast") != (self.least is not None):
            raise ValueError('logic = "atleast", and only that, needs least')
        return self

    @property
    def gate(self) -> Gate:
        return Gate(self.logic, self.inputs, 1 if self.least is None else self.least)


class EventRow(Tagged):
    probability: Share | None = Field(
        default=None,
        description="Constant probability, from 0 to 1. Give this, or rate_per_s, or shape and scale_s.",
    )
    rate_per_s: NonNegative | None = Field(
        default=None, description="Constant rate of occurrence, per second."
    )
    shape: Positive | None = Field(
        default=None,
        description="Shape of the Weibull distribution of the time to occur. Give it with scale_s.",
    )
    scale_s: Positive | None = Field(
        default=None,
        description="Scale of the Weibull distribution of the time to occur, in s. Give it with shape.",
    )
    from_s: NonNegative = Field(default=0.0, description="Time from which the event can occur, in s.")
    until_s: Positive | None = Field(
        default=None,
        description="Time after which the event can no longer occur, in s. It cannot be used with "
        "probability.",
    )
    phase: Annotated[Literal["working", "leaving", "escaping"], Lowercase] | None = Field(
        default=None, description="Phase in which the event can occur. Used only with --phases or --muster."
    )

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
    frequency_per_year: NonNegative | None = Field(
        default=None,
        description="Frequency of this case, per year. The risk is this times the top event's probability.",
    )
    rates_per_s: dict[Tag, NonNegative] = Field(
        default={},
        description="Rates by event tag, per second. They replace the rates of those events in this case.",
    )


class Sensitivity(Table):
    events: Annotated[Tags, Field(min_length=1)] = Field(
        description="Tags of the events whose rates are lowered and raised together."
    )
    change: Annotated[Positive, Field(lt=1)] = Field(
        default=0.3,
        description="Relative change of the rates. For example, 0.3 means 30% lower and 30% higher.",
    )


class TreeFile(Table):
    format: Literal[1] = Field(description="Version of the file format. It must be 1.")
    name: str = Field(default="", description="Name of the fault tree, shown in the results.")
    top: Tag | None = Field(
        default=None,
        description="Tag of the top gate. If omitted, it is the only gate that is not an input of another "
        "gate.",
    )
    mission_s: Positive | None = Field(
        default=None,
        description="Time at which the probability is calculated, in s. Needed if events depend on time.",
    )
    phase_ends_s: tuple[Positive, Positive, Positive] | None = Field(
        default=None, description="Times at which the phases working, leaving and escaping end, in s."
    )
    gates: list[GateRow] = Field(description="Gates of the tree.")
    events: list[EventRow] = Field(description="Basic events of the tree.")
    cases: list[TreeCase] = Field(
        default=[], description="Cases to calculate, each with its own frequency and event rates."
    )
    sensitivity: Sensitivity | None = Field(
        default=None, description="A test of how the result changes when some rates are lower or higher."
    )


class Expert(Tagged):
    position: Annotated[
        Literal["worker", "technician", "engineer", "junior academic", "senior academic"], Lowercase
    ] = Field(description="Job position of the expert. It affects the weight of the expert's judgements.")
    education: Annotated[Literal["school", "hnd", "bachelor", "master", "phd"], Lowercase] = Field(
        description="Highest education of the expert. 'hnd' is a Higher National Diploma."
    )
    service_years: NonNegative = Field(description="Length of the expert's service, in years.")
    age: Positive = Field(description="Age of the expert, in years.")


class AssessedEvent(Tagged):
    probability: Share = Field(description="Industry average probability of the event, from 0 to 1.")
    low: Share | None = Field(
        default=None, description="Lowest (best) probability of the event. Required if the event has factors."
    )
    high: Share | None = Field(
        default=None,
        description="Highest (worst) probability of the event. Required if the event has factors.",
    )

    @model_validator(mode="after")
    def _limits_hold_the_average(self) -> Self:
        if (self.low, self.high) != (None, None) and not 0 < (self.low or 0) <= self.probability <= (
            self.high or 0
        ):
            raise ValueError("give both limits, with 0 < low <= probability <= high")
        return self


class Factor(Tagged):
    event: Tag = Field(description="Tag of the event that this factor influences.")
    group: Tag | None = Field(
        default=None,
        description="Tag of the factor that this factor belongs to. If omitted, it is directly under the "
        "event.",
    )
    weight: Share | None = Field(
        default=None,
        description="Weight within its group, from 0 to 1. If omitted, it comes from the experts' "
        "comparisons.",
    )
    status: Positive | None = Field(
        default=None,
        description="Factor on the event's probability: 1 is the industry average, and higher is worse. If "
        "omitted, it comes from the experts' judgements.",
    )


def _as_text(value: object) -> object:
    return f"({'; '.join(map(str, value))})" if isinstance(value, list) else value


class Judgement(Table):
    event: Tag = Field(description="Tag of the event that the factor influences.")
    factor: Tag = Field(description="Tag of the factor that is judged.")
    against: Tag | None = Field(
        default=None,
        description="Tag of the factor that it is compared with. If omitted, the judgement is about the "
        "status.",
    )
    expert: Tag = Field(description="Tag of the expert who gives the judgement.")
    value: Annotated[str, BeforeValidator(_as_text)] = Field(
        default="",
        description="A number, a range (2; 5), a trapezoid (2; 5; 6; 7), a grade from A (best) to F "
        "(worst), or empty. With against, it says how many times more important the factor is, "
        "from 1/9 to 9.",
    )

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
        # A comma separates numbers only in brackets with no semicolon. Otherwise it is a decimal comma.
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
    format: Literal[1] = Field(description="Version of the file format. It must be 1.")
    name: str = Field(default="", description="Name of the assessment, shown in the results.")
    operations_per_year: NonNegative = Field(description="Number of times that the work is done per year.")
    initiating_event: Tag = Field(description="Tag of the event or gate that can start a leak.")
    barriers: Tags = Field(
        default=[],
        description="Tags of the events or gates that are barrier failures. A leak needs all of them to "
        "occur.",
    )
    index_comparisons: Annotated[list[Positive], Field(min_length=6, max_length=6)] = Field(
        default=list(EXPERT_COMPARISONS),
        description="Six ratios of importance that set the experts' weights: position to education, service "
        "and age; education to service and age; service to age.",
    )
    experts: list[Expert] = Field(default=[], description="Experts who give the judgements.")
    gates: list[GateRow] = Field(default=[], description="Gates that combine the events.")
    events: list[AssessedEvent] = Field(
        description="Basic events, with their industry average probabilities."
    )
    factors: list[Factor] = Field(
        default=[], description="Factors that influence the probabilities of the events."
    )
    judgements: list[Judgement] = Field(
        default=[], description="The experts' judgements of the status and the importance of the factors."
    )
