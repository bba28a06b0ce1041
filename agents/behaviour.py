"""Which class of person decides in a muster, and with what luck."""

import inspect
from collections.abc import Iterator
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Self

import numpy as np

from ..core.errors import InputError
from .decisions import DECISIONS
from .person import Person

_SEEDS = 2**62
# A method's name is taken for a misspelt decision if it is this much like it, of 1.
_ALIKE = 0.75


@dataclass(frozen=True)
class Behaviour:
    """The class of all persons in one muster, and the seed of their own random numbers."""

    person_class: type[Person] = Person
    seed: int = 0

    @classmethod
    def drawn(cls, person_class: type[Person], rng: np.random.Generator) -> Self:
        return cls(person_class, int(rng.integers(_SEEDS)))


USUAL = Behaviour()


def checked_class(given: object) -> type[Person]:
    if isinstance(given, type) and issubclass(given, Person):
        return given
    raise InputError(
        f"person_class is {given!r}. Give musterline.agents.Person or a subclass of it: the class itself."
    )


def decides_as_usual(person_class: type[Person]) -> bool:
    """Whether a class leaves every decision to `Person`. Its own `__init__` could replace one."""
    return not any(_overrides(person_class, name) for name in ("__init__", *DECISIONS))


def doubts_about_class(person_class: type[Person]) -> Iterator[str]:
    """Of methods that look as if they were meant to decide, and are never called."""
    name = person_class.__name__
    if _overrides(person_class, "step"):
        yield f"{name}.step is never called. Override one of {', '.join(DECISIONS)}."
    left_alone = [decision for decision in DECISIONS if not _overrides(person_class, decision)]
    members = inspect.getmembers(person_class, inspect.isfunction)
    added = [method for method, _ in members if not hasattr(Person, method) and not method.startswith("_")]
    for method in added:
        # If the class decides nothing, any of its methods may have been meant to.
        alike = 0.0 if decides_as_usual(person_class) or method.startswith(("when_", "which_")) else _ALIKE
        if meant := get_close_matches(method, left_alone, 1, alike):
            yield f"{name}.{method} is not one of the decisions. Did you mean {meant[0]}?"


def _overrides(person_class: type[Person], name: str) -> bool:
    return getattr(person_class, name) is not getattr(Person, name)
