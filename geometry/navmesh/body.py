"""What the navmesh needs to know about a walking person."""

from dataclasses import dataclass

CELLS_PER_RADIUS = 4
TILE_CELLS = 128
# Enough for gap bridging, erosion and slope smoothing to see past the edge of a tile.
HALO_CELLS = 16


@dataclass(frozen=True)
class Body:
    radius_m: float = 0.2
    headroom_m: float = 1.8
    step_height_m: float = 0.3
    max_slope_deg: float = 50.0

    @property
    def cell_m(self) -> float:
        return self.radius_m / CELLS_PER_RADIUS
