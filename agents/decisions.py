"""The three decisions that a person makes, and the checks on their answers."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from enum import Enum
from numbers import Real
from typing import Final, Protocol

from ..core.errors import InputError, suggest
from .site import Site, Station

DECISIONS = ("when_to_go", "which_station", "which_way")


class Wait(Enum):
    """The answer of someone who does not yet know when they will go."""

    WAIT = "wait"


WAIT: Final = Wait.WAIT


@dataclass(frozen=True, kw_only=True)
class Way:
    """An answer to `Person.which_way`. Within what it says, the person takes the quickest route.

    Parameters
    ----------
    via : sequence of str, default ()
        Tags of areas to step into, in this order. One that cannot be reached is left out.
    avoid : sequence of str, default ()
        Tags of areas to go round, if there is a way round.
    """

    via: Sequence[str] = ()
    avoid: Sequence[str] = ()


QUICKEST = Way()


class Decider(Protocol):
    """Whoever answers for a person. The answers can come from a user's code, so they can be anything."""

    unique_id: int

    def when_to_go(self) -> object: ...

    def which_station(self) -> object: ...

    def which_way(self) -> object: ...


def ask_when(decider: Decider) -> float | Wait:
    answer = decider.when_to_go()
    if answer is WAIT:
        return WAIT
    if isinstance(answer, Real) and not isinstance(answer, bool) and not math.isnan(answer):
        return float(answer)
    mend = "Return a time in seconds from the leak, or WAIT, or math.inf for never."
    raise _bad_answer(decider, "when_to_go", answer, mend)


def ask_station(decider: Decider, site: Site) -> Station | None:
    answer = decider.which_station()
    if answer is None:
        return None
    if not isinstance(answer, str):
        mend = "Return the tag of a station, or None for the usual choice."
        raise _bad_answer(decider, "which_station", answer, mend)
    if answer not in site.stations_by_tag:
        mend = f"There is no such station. {suggest(answer, site.stations_by_tag)}"
        raise _bad_answer(decider, "which_station", answer, mend)
    return site.stations_by_tag[answer]


def ask_way(decider: Decider, site: Site) -> Way:
    answer = decider.which_way()
    if answer is None:
        return QUICKEST
    if not isinstance(answer, Way):
        mend = "Return Way(via=[...], avoid=[...]), or None for the quickest way."
        raise _bad_answer(decider, "which_way", answer, mend)
    for tags in (answer.via, answer.avoid):
        if not _is_list_of_text(tags):
            raise _bad_answer(decider, "which_way", answer, "Give via and avoid as lists of tags of areas.")
        for tag in tags:
            if tag not in site.places:
                mend = f"There is no area '{tag}'. {suggest(tag, site.places)}"
                raise _bad_answer(decider, "which_way", answer, mend)
    if not isinstance(answer.via, Sequence):
        raise _bad_answer(decider, "which_way", answer, "Give via as a list, since its order counts.")
    return Way(via=tuple(answer.via), avoid=tuple(answer.avoid))


def _is_list_of_text(tags: object) -> bool:
    if isinstance(tags, str) or not isinstance(tags, Collection):
        return False
    return all(isinstance(tag, str) for tag in tags)


def _bad_answer(decider: Decider, decision: str, answer: object, mend: str) -> InputError:
    method = f"{type(decider).__name__}.{decision}"
    return InputError(f"{method} gave {answer!r} for person {decider.unique_id}. {mend}")
