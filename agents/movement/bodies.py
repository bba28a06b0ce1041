"""The records that the Mesa agents and the kernels share."""

import numpy as np

# What a body is doing. An absent one (mustered) takes no space.
ABSENT, STANDING, WALKING, CLIMBING = range(4)
# What a kernel tells an agent.
NOTHING, ARRIVED, BLOCKED, LANDED = range(4)
# A body's `aim` is the node that it walks towards. With none, it takes aim at its next step.
NO_AIM = -1
# A BLOCKED body's `barrier` is the closed edge that it met. With none, it had no route at all.
NO_BARRIER = -1
# The `frame` of a log row that records a change of place, and is not a sample.
NO_FRAME = -1
# A body this near a point is at it.
SAME_SPOT_M = 1e-9

BODY = np.dtype(
    [
        (name, "f8")
        for name in (
            *("x", "y", "z", "radius"),
            *("speed", "speed_up", "speed_down"),  # m/s; on stairs, along the incline
            "go_s",  # not before this time
            "distance",  # m walked and climbed so far
            "turn",  # a fraction of a person takes that fraction of a turn at a bottleneck
            *("heading_x", "heading_y", "remaining_s"),  # towards `aim`, and from here to the goal
            *("best_s", "progress_s"),  # the least `remaining_s` so far, and when it was reached
            "stalled_s",
            # A person in a standing queue looks for a gap again at this time.
            "waits_until_s",
            "wide_side",  # towards the outside of the coming corner: positive is left
            *("step_x", "step_y", "step_speed"),  # the choice for this step
            *("before_x", "before_y", "before_z"),  # where this step began
            "event_s",
        )
    ]
    + [
        (name, "i8")
        for name in ("polygon", "before_polygon", "place", "field", "aim", "mode", "event", "barrier")
    ]
    + [("queueing", "?"), ("at_ladder", "?")],
    align=True,
)
# A row is written for each moving person at each sampling time, and when someone enters another place.
LOG = np.dtype(
    [(name, "f8") for name in ("time_s", "x", "y", "z")]
    + [(name, "i4") for name in ("person", "place", "frame", "polygon")],
    align=True,
)
