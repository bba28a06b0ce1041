"""Who dies, when and of what. What each person can survive is drawn before the accident."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from ....core.arrays import Floats, Ints
from .escape import Escape
from .personnel import Crew

CAUSES = (
    "flash fire", "blast", "flame", "heat dose", "collapse", "sea", "lifeboat",
    "toxic gas", "lack of oxygen", "smoke", "trapped",
)  # fmt: skip
STAGES = ("immediate", "escape", "refuge", "evacuation", "rescue")
SURVIVED = -1
# The risk map is of someone who is at a spot when the harm comes, and takes this long to get away.
MAP_EXPOSURE_S = 30.0


class Harm(Protocol):
    """Anything that can kill."""

    def strikes(self, crew: Crew, escape: Escape, until_s: Floats) -> Iterator[tuple[str, Floats]]:
        """Each of its CAUSES, and when that kills each person; infinite if it does not.

        What happens to a person after their `until_s` does not matter.
        """

    def chances_by_sector(self) -> Floats | float:
        """The chance of death on the risk map."""


@dataclass(frozen=True)
class Fatalities:
    """By person."""

    cause: Ints  # an index into CAUSES, or SURVIVED
    death_s: Floats


def find_fatalities(
    harms: Sequence[Harm], crew: Crew, escape: Escape, leaves_s: Floats | float = np.inf
) -> Fatalities:
    """The earliest cause counts. Nothing on the installation harms anyone after `leaves_s`."""
    found = Fatalities(np.full(len(crew), SURVIVED), np.full(len(crew), np.inf))
    for harm in harms:
        for cause, death_s in harm.strikes(crew, escape, np.minimum(found.death_s, leaves_s)):
            dies = (death_s < found.death_s) & (death_s <= leaves_s)
            found.cause[dies], found.death_s[dies] = CAUSES.index(cause), death_s[dies]
    return found
