"""A fault tree as a binary decision diagram, and its exact probability.

Evaluation only multiplies and adds non-negative numbers, so a tiny probability keeps its precision.
"""

import operator
from collections.abc import Mapping
from dataclasses import dataclass
from functools import reduce
from itertools import pairwise
from typing import Any

import numpy as np

from ...core.arrays import Floats, Ints
from ...core.errors import InputError
from ...core.kernels import kernel
from .tree import Event, FaultTree, Gate

MAX_NODES = 2_000_000
FALSE, TRUE = 0, 1
_TERMINALS = 2
# The nodes' values are found for this many times at once, which bounds the memory.
_COLUMNS_AT_ONCE = 16
# Of oxidd's cache of operations.
_CACHE_ENTRIES = 1 << 20
_THREADS = 1
_TOO_LARGE = (
    f"the tree's decision diagram passes the limit of {MAX_NODES:,} nodes. Split the tree into modules."
)


@dataclass(frozen=True)
class Diagram:
    """A tree's top event as decisions: each node asks whether one basic event has occurred."""

    events: list[str]  # those that the top depends on, in the diagram's order
    nodes: Ints  # rows of (event, node if it occurred, node if not), children first, after the two terminals
    root: int

    def probability(self, events: Mapping[str, Event], times_s: Floats) -> Floats:
        return _evaluate(self.nodes, self.root, *self._chances(events, times_s))

    def given_each(self, events: Mapping[str, Event], time_s: float) -> tuple[Floats, Floats]:
        """Return the top event's probability if each event were certain, and if it were impossible."""
        occurred, not_occurred = self._chances(events, np.array([time_s]))
        # Column k is the case in which event k is fixed.
        occurred = np.repeat(occurred, len(self.events), axis=1)
        not_occurred = np.repeat(not_occurred, len(self.events), axis=1)

        def with_each_at(chance: float) -> Floats:
            np.fill_diagonal(occurred, chance)
            np.fill_diagonal(not_occurred, 1 - chance)
            return _evaluate(self.nodes, self.root, occurred, not_occurred)

        return with_each_at(1.0), with_each_at(0.0)

    def _chances(self, events: Mapping[str, Event], times_s: Floats) -> tuple[Floats, Floats]:
        occurred, not_occurred = zip(*(events[name].chances(times_s) for name in self.events), strict=True)
        return np.array(occurred), np.array(not_occurred)


@kernel
def _evaluate(nodes: Ints, root: int, occurred: Floats, not_occurred: Floats) -> Floats:
    result = np.empty(occurred.shape[1])
    values = np.zeros((len(nodes), _COLUMNS_AT_ONCE))
    values[TRUE] = 1.0
    for first in range(0, len(result), _COLUMNS_AT_ONCE):
        width = min(_COLUMNS_AT_ONCE, len(result) - first)
        for node in range(_TERMINALS, len(nodes)):
            event, high, low = nodes[node, 0], nodes[node, 1], nodes[node, 2]
            for column in range(width):
                values[node, column] = (
                    occurred[event, first + column] * values[high, column]
                    + not_occurred[event, first + column] * values[low, column]
                )
        result[first : first + width] = np.minimum(1.0, values[root, :width])
    return result


def compile_tree(tree: FaultTree) -> Diagram:
    from oxidd.bdd import BDDManager
    from oxidd.util import DDMemoryError

    order = tree.bottom_up([tree.top])
    events = [name for name in order if name in tree.events]
    manager = BDDManager(MAX_NODES, _CACHE_ENTRIES, _THREADS)
    try:
        functions = {
            name: manager.var(number)
            for name, number in zip(events, manager.add_vars(len(events)), strict=True)
        }
        for name in order:
            if name in tree.gates:
                functions[name] = _combine(manager, tree.gates[name], functions)
    except DDMemoryError as error:
        raise InputError(_TOO_LARGE) from error
    numbers = {manager.false(): FALSE, manager.true(): TRUE}
    nodes = [(len(events), FALSE, FALSE), (len(events), TRUE, TRUE)]
    pending: list[Any] = [functions[tree.top]]
    while pending:
        function = pending[-1]
        children = () if function in numbers else function.cofactors()
        unseen = [child for child in children if child not in numbers]
        if unseen:
            pending += unseen
            continue
        pending.pop()
        if children:
            numbers[function] = len(nodes)
            high, low = children
            nodes.append((function.node_var(), numbers[high], numbers[low]))
    return Diagram(events, np.array(nodes, np.int64), numbers[functions[tree.top]])


def _combine(manager: Any, gate: Gate, functions: Mapping[str, Any]) -> Any:
    # Deepest variables first, so that each step only adds nodes on top.
    inputs = sorted(
        (functions[name] for name in gate.inputs), key=lambda function: -(function.node_var() or 0)
    )
    if gate.logic == "not":
        return ~inputs[0]
    if gate.logic != "atleast":
        return reduce({"and": operator.and_, "or": operator.or_, "xor": operator.xor}[gate.logic], inputs)
    if len(inputs) * gate.least > MAX_NODES:
        raise InputError(_TOO_LARGE)
    # Entry k is true if at least k of the inputs so far have occurred.
    at_least = [manager.true()] + [manager.false()] * gate.least
    for function in inputs:
        at_least[1:] = [function.ite(fewer, same) for fewer, same in pairwise(at_least)]
    return at_least[-1]
