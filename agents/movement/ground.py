"""What the movement kernels read and share, grouped so that each takes few arguments."""

from typing import NamedTuple

from ...core.arrays import Flags, Floats, Ints, Records


class Ground(NamedTuple):
    """The floor as it is now."""

    polygons: Records
    edges: Records
    nodes: Records
    first_nodes: Ints
    place_of: Ints  # by polygon
    toll: Floats  # s by edge, infinite where it is closed
    smoke_slowing: Floats  # m/s by polygon
    top_speed: Floats  # m/s by polygon; finite at a coaming, low beam or ship's stair


class Guidance(NamedTuple):
    """The travel-time fields that people follow. The first index is a body's `field`."""

    ways: Records  # by node
    pace: Floats  # s/m by polygon
    goal: Flags  # by polygon


class Queues(NamedTuple):
    """When each ladder and each bottleneck next lets someone in."""

    ladder_free_s: Floats  # empty if nobody waits at a ladder
    flow_limits: Records  # by edge; empty if people do not queue
    bottleneck_free_s: Floats
    lanes: Records  # by edge, like `flow_limits`
    lane_used_s: Floats  # when someone last moved on each lane


class Ticks(NamedTuple):
    """The clock of a muster. A tick is one step of everyone's movement."""

    step_s: float
    per_frame: int  # 0 for no trajectories
    steering: bool
