"""The one error that bad input raises."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

_MOST_PROBLEMS = 60


class InputError(ValueError):
    """Something the user gave is wrong. Each line names the file, the location and the mend."""


def suggest(word: str, choices: Iterable[str]) -> str:
    """A sentence that offers the valid choice nearest to `word`, or lists the choices."""
    by_folded = {choice.casefold(): choice for choice in choices}
    if not by_folded:
        return "None is defined."
    nearest = get_close_matches(word.casefold(), by_folded, n=1, cutoff=0.5)
    if nearest:
        return f"Did you mean '{by_folded[nearest[0]]}'?"
    names = list(by_folded.values())
    return "Choose from: " + ", ".join(names[:20]) + (", ..." if len(names) > 20 else ".")


@contextmanager
def located(location: object) -> Iterator[None]:
    """Put the file or location before each line of an input error raised within."""
    try:
        yield
    except InputError as error:
        raise InputError("\n".join(f"{location}: {line}" for line in str(error).splitlines())) from error


def refuse(problems: list[str]) -> None:
    """Raise one error that lists the problems, if there are any."""
    if problems:
        more = [f"... and {len(problems) - _MOST_PROBLEMS} more."] * (len(problems) > _MOST_PROBLEMS)
        raise InputError("\n".join(problems[:_MOST_PROBLEMS] + more))
