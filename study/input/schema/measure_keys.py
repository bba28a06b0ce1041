"""Keys for the measures that could reduce the risk, and for weighing their cost."""

from typing import Annotated

from pydantic import Field

from ....core.keys import NonNegative, Number, Positive, Table, Tagged

_Years = Annotated[Number, Field(gt=0, le=200)]


class Measure(Tagged):
    study: str = Field(
        description="Path of the study file that has the measure. It usually extends this one."
    )
    cost: NonNegative = Field(description="Cost of building the measure.")
    yearly_cost: Number = Field(
        default=0.0, description="Cost of keeping the measure, each year. A saving is negative."
    )
    years: _Years | None = Field(
        default=None, description="Years for which the measure works. If omitted, cost_benefit.years is used."
    )


class CostBenefit(Table):
    years: _Years = Field(default=20.0, description="Remaining life of the installation, in years. Assumed.")
    value_of_a_death: Positive = Field(
        default=1_336_800.0,
        description="Value of preventing one death, in the currency of the costs. The default is HSE's, in "
        "pounds of 2003, and is assumed to apply.",
    )
    disproportion_factor: Annotated[Number, Field(ge=1)] = Field(
        default=6.0,
        description="A cost of more than this many times the benefit is grossly disproportionate. Assumed.",
    )
