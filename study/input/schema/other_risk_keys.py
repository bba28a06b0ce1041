"""Keys for the risks that Musterline does not calculate."""

from typing import Self

from pydantic import Field, model_validator

from ....core.keys import NonNegative, Tag, Tagged


class OtherRisk(Tagged):
    irpa_per_year: NonNegative | None = Field(
        default=None, le=1, description="Individual risk of death that it adds for each person, per year."
    )
    pll_per_year: NonNegative | None = Field(
        default=None, description="Deaths per year that it adds, shared equally by the persons exposed."
    )
    far: NonNegative | None = Field(
        default=None, description="Deaths that it adds per 100 million hours on board, off shift included."
    )
    roles: list[Tag] = Field(default=[], description="The roles that are exposed. If empty, everyone is.")

    @model_validator(mode="after")
    def _has_one_figure(self) -> Self:
        if [self.irpa_per_year, self.pll_per_year, self.far].count(None) != 2:
            raise ValueError("give exactly one of irpa_per_year, pll_per_year and far")
        return self
