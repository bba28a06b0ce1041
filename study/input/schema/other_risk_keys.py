"""Keys for the risks that Musterline does not calculate."""

from pydantic import Field

from ....core.keys import NonNegative, Tagged


class OtherRisk(Tagged):
    irpa_per_year: NonNegative = Field(description="Individual risk of death that it adds, per year.")
