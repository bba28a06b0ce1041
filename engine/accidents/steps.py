"""Time steps that are short at first, when things change fast."""

from collections.abc import Iterator

# The last step may be this many times as long as its turn, so that no sliver is left.
_LONGEST_LAST = 1.3


def growing_steps(
    from_s: float, until_s: float, first_s: float, growth: float, since_s: float
) -> Iterator[float]:
    """The end of each step. A step is `growth` times the time since `since_s`, and at least `first_s`."""
    time_s = from_s
    while time_s < until_s:
        step_s = max(first_s, growth * (time_s - since_s))
        time_s = until_s if time_s + _LONGEST_LAST * step_s > until_s else time_s + step_s
        yield time_s
