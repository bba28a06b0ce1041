"""How long jobs tell whoever is watching."""

from collections.abc import Callable

# Given a job's title, returns what to call with the work done and the work in all.
Progress = Callable[[str], Callable[[int, int], None]]


def silent(title: str) -> Callable[[int, int], None]:
    return lambda done, total: None
