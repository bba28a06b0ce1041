"""The mass balance of the gas solver, read before it scales the cloud to the right total."""

from copy import deepcopy
from types import FunctionType

import numpy as np
import pytest
from musterline.engine.dispersion import plume, transport
from musterline.verification.scenes import DECK, play
from support import box

# The share to which `musterline verify` holds the rescaled total.
TOLERANCE = 0.001


@pytest.fixture(scope="module")
def steps():
    """The solver's arguments in some steps of a leak of light gas, under a roof and in a wind."""
    recorded = []

    def recording(graph, winds, *rest):
        recorded.append((graph, winds, *deepcopy(rest)))
        return transport.carry(graph, winds, *rest)

    leak = {"rate_kg_s": 1, "at": [10, 10, 1], "direction": [1, 1, 1], "wind_m_s": 2, "duration_s": 30}
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(plume, "carry", recording)
        play(np.concatenate([DECK, box((0, 0, 5), (30, 20, 5.1))]), leak)
    return recorded[1], recorded[4], recorded[-1]


def unscaled_over_given(step, **settings):
    """Solve a step again. Returns the gas that its last sweep keeps or loses, over the gas given."""
    graph, winds, *rest = step
    spread, mixing, into, each_kg, step_s = deepcopy(rest)
    volume_m3 = graph.cells["volume_m3"]
    given_kg = spread.kg_m3[:-1] @ volume_m3 + each_kg[into != transport.OUTSIDE].sum()
    found_kg = {}

    def watched_relax(spread, slot, step_s):
        kg_m3, lost_m3_s = transport._relax.py_func(spread, slot, step_s)
        found_kg[slot] = kg_m3 * (volume_m3[spread.reached[slot]["cell"]] + lost_m3_s * step_s)
        return kg_m3, lost_m3_s

    # Plain copies of the kernels, so that no changed setting can reach the cache of compiled code.
    assert settings.keys() <= vars(transport).keys()
    solver = vars(transport) | settings
    for name, value in vars(transport).items():
        if hasattr(value, "py_func"):
            solver[name] = FunctionType(value.py_func.__code__, solver)
    solver["_relax"] = watched_relax
    solver["carry"](graph, winds, spread, mixing, into, each_kg, step_s)
    return sum(found_kg.values()) / given_kg


def test_the_flows_between_cells_neither_make_nor_lose_gas(steps):
    """Once the sweeps have settled, the scaling has nothing left to do."""
    balances = [unscaled_over_given(step, _MOST_SWEEPS=200, _SETTLED_SHARE=1e-5) for step in steps]
    assert balances == pytest.approx([1, 1, 1], rel=TOLERANCE / 10)


def test_the_last_sweep_is_in_balance_before_it_is_scaled(steps):
    """Earlier sweeps were scaled. The duct of `musterline verify` shows how much gas that misplaces."""
    assert [unscaled_over_given(step) for step in steps] == pytest.approx([1, 1, 1], rel=TOLERANCE)
