"""A fault tree: gates over events that may repeat, and whose probability may grow with time."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError, suggest

Logic = Literal["and", "or", "atleast", "not", "xor"]
MAX_EVENTS = 5_000
MAX_GATE_INPUTS = 100_000
# How much an error message lists.
_LISTED_PROBLEMS = 30
_LISTED_IN_CYCLE = 20
_LISTED_TOPS = 8
# The search of `bottom_up` starts at a gate above all the roots. No real gate has an empty name.
_ABOVE_ROOTS = ""


class Chances(NamedTuple):
    """The probabilities that an event has and has not occurred, each to full precision."""

    occurred: Floats
    not_occurred: Floats


@dataclass(frozen=True)
class Gate:
    """A logical combination of events and other gates, which it knows by their names."""

    logic: Logic
    inputs: Sequence[str]
    least: int = 1  # for "atleast"


@dataclass(frozen=True)
class Event:
    """A basic event. It has a constant `probability`, or a Weibull time to occur (exponential at shape 1).

    The Weibull time counts only from `from_s` to `until_s`. A constant probability applies from `from_s`
    on.
    """

    probability: float | None = None
    rate_per_s: float = 0.0  # one over the Weibull scale
    shape: float = 1.0
    from_s: float = 0.0
    until_s: float = math.inf

    def chances(self, times_s: Floats) -> Chances:
        if self.probability is not None:
            occurred = np.where(times_s >= self.from_s, self.probability, 0.0)
            return Chances(occurred, 1 - occurred)
        running_s = np.clip(times_s, self.from_s, self.until_s) - self.from_s
        with np.errstate(over="ignore"):
            hazard = (self.rate_per_s * running_s) ** self.shape
        return Chances(-np.expm1(-hazard), np.exp(-hazard))


@dataclass(frozen=True)
class FaultTree:
    """Gates and events by name. A tree that is too large, incomplete or circular raises InputError."""

    top: str
    gates: Mapping[str, Gate]
    events: Mapping[str, Event]

    def __post_init__(self) -> None:
        gate_inputs = sum(len(gate.inputs) for gate in self.gates.values())
        if len(self.events) > MAX_EVENTS or gate_inputs > MAX_GATE_INPUTS:
            raise InputError(
                f"a tree may have {MAX_EVENTS:,} events and {MAX_GATE_INPUTS:,} gate inputs. Split it."
            )
        problems = list(self._problems())
        if problems:
            raise InputError("\n".join(problems[:_LISTED_PROBLEMS]))
        # This raises the error for a cycle.
        self.bottom_up(list(self.gates))

    def _problems(self) -> Iterator[str]:
        names = {*self.gates, *self.events}
        if self.top not in names:
            yield f"the top event '{self.top}' is not defined. {suggest(self.top, sorted(self.gates))}"
        for name in sorted(self.gates.keys() & self.events.keys()):
            yield f"'{name}' is both a gate and an event. Rename one."
        undefined = [
            (name, taken) for name, gate in self.gates.items() for taken in gate.inputs if taken not in names
        ]
        for name, taken in undefined[:_LISTED_PROBLEMS]:
            yield f"gate '{name}' takes '{taken}', which is not defined. {suggest(taken, sorted(names))}"
        for name, gate in self.gates.items():
            if not gate.inputs or (gate.logic == "not" and len(gate.inputs) != 1):
                yield f"gate '{name}' needs {'exactly' if gate.logic == 'not' else 'at least'} one input."
            elif not 1 <= gate.least <= len(gate.inputs):
                yield (
                    f"gate '{name}' asks for {gate.least} of {len(gate.inputs)} inputs. "
                    f"Ask for 1 to {len(gate.inputs)}."
                )
            elif gate.logic in ("atleast", "xor") and len(set(gate.inputs)) < len(gate.inputs):
                yield f"gate '{name}' counts an input twice. Keep one."

    def bottom_up(self, roots: Sequence[str]) -> list[str]:
        """List what the roots depend on, depth first, so that each name comes after its inputs."""
        done: dict[str, None] = {}
        # The gates from the top down to the present one, each with the inputs that it has left to visit.
        path: dict[str, Iterator[str]] = {_ABOVE_ROOTS: iter(roots)}
        while path:
            name = next(reversed(path))
            below = next(path[name], None)
            if below is None:
                path.popitem()
                done[name] = None
            elif below in path:
                names = list(path)
                cycle = [*names[names.index(below) :], below]
                links = " -> ".join(cycle[:_LISTED_IN_CYCLE])
                raise InputError(f"the gates form a cycle: {links}. Remove one of these links.")
            elif below not in done:
                path[below] = iter(self.gates[below].inputs if below in self.gates else ())
        del done[_ABOVE_ROOTS]
        return list(done)


def only_top(gates: Mapping[str, Gate]) -> str:
    """Return the one gate that is not an input of another gate.

    If there is none, the gates form a cycle. The tree's own check then reports that cycle.
    """
    used = {name for gate in gates.values() for name in gate.inputs}
    tops = [name for name in gates if name not in used]
    if len(tops) > 1 or not gates:
        listed = ", ".join(tops[:_LISTED_TOPS])
        raise InputError(f"there are {len(tops)} top gates ({listed}). Define one, or choose with --top.")
    return tops[0] if tops else next(iter(gates))
