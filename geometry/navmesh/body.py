"""What the navmesh needs to know about a walking person."""

from dataclasses import dataclass

CELLS_PER_RADIUS = 4
TILE_CELLS = 128
# Enough to see the far side of a low beam from the edge of a tile.
HALO_CELLS = 32

# How a polygon is walked: its gait is a sum of these. A ship's stair is STAIR + STEEP.
STAIR, STEEP, STEP_OVER, DUCK = 1, 2, 4, 8
HURDLES = {STEEP: "ship's stair", STEP_OVER: "step over", DUCK: "duck"}


@dataclass(frozen=True)
class Body:
    radius_m: float = 0.2
    headroom_m: float = 1.8
    step_height_m: float = 0.3
    max_slope_deg: float = 50.0
    step_over_m: float = 0.45
    duck_under_m: float = 1.5
    ship_stair_deg: float = 65.0

    @property
    def cell_m(self) -> float:
        return self.radius_m / CELLS_PER_RADIUS

    @property
    def lowest_m(self) -> float:
        """The least height above the floor that can be passed."""
        return min(self.headroom_m, self.duck_under_m)

    @property
    def opening_m(self) -> float:
        """The least height from a coaming to the door head. One leg is down while the other is over it."""
        return (
            max(0.9 * self.lowest_m, 2 * self.step_height_m)
            if self.lowest_m < self.headroom_m
            else self.headroom_m
        )

    @property
    def steepest_deg(self) -> float:
        return max(self.max_slope_deg, self.ship_stair_deg)
