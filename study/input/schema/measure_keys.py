"""Keys for the measures that could reduce the risk."""

from pydantic import Field

from ....core.keys import NonNegative, Tagged


class Measure(Tagged):
    study: str = Field(description="Path of the study file that has the measure.")
    cost: NonNegative = Field(description="Cost of building the measure.")
