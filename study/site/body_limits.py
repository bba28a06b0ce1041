"""From a study's geometry keys to the limits of what a person can walk."""

from ...geometry.navmesh.body import Body
from ..input.schema.geometry_keys import Geometry


def body_of(geometry: Geometry) -> Body:
    """A study that is stricter than the default about a limit gets no hurdles of that kind unless it asks."""
    usual, given = Body(), geometry.model_fields_set
    no_step_over = geometry.step_height_m < usual.step_height_m and "step_over_m" not in given
    no_ducking = geometry.headroom_m > usual.headroom_m and "duck_under_m" not in given
    no_ship_stair = geometry.max_slope_deg < usual.max_slope_deg and "ship_stair_deg" not in given
    return Body(
        geometry.body_radius_m,
        geometry.headroom_m,
        geometry.step_height_m,
        geometry.max_slope_deg,
        0.0 if no_step_over else geometry.step_over_m,
        geometry.headroom_m if no_ducking else geometry.duck_under_m,
        0.0 if no_ship_stair else geometry.ship_stair_deg,
    )
