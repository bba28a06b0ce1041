"""Three modules, three winds and one leak, for comparing ventilation and gas clouds with CFD.

Solids are axis-aligned boxes (low corner, high corner) in metres, with z up and north along +y.
The modules float in free air: there is no sea and no ground.
"""

Point = tuple[float, float, float]
Box = tuple[Point, Point]

INSIDE: Box = ((0, 0, 20), (24, 16, 26))  # the space between deck and roof

WINDS_FROM_DEG = (270, 225, 180)  # where the wind comes from, clockwise from north
WIND_M_S = 3.0  # uniform with height

LEAK_AT = (9.5, 8.5, 21.5)
LEAK_DIRECTION = (0, -1, 0)  # so that the jet strikes the first vessel
LEAK_KG_S = 4.0
LEAK_THRUST_N = 2250.0
DENSITY_KG_M3 = 1.225  # of gas and air alike, which keeps buoyancy out of the comparison
LIMITS = (0.03, 0.15)  # flammable between these shares by volume

PLATES = [((0, 0, 19.7), (24, 16, 20)), ((0, 0, 26), (24, 16, 26.3))]
VESSELS = [((5, 3, 20), (13, 6, 23)), ((16, 9, 20), (20, 13, 23))]

# The walls cover the edges of both plates and the corner, so that no slit is left.
WALLS = [((0, 16, 19.7), (24.3, 16.3, 26.3)), ((24, 0, 19.7), (24.3, 16, 26.3))]

# With the vessels these fill 14% of the module. None overlaps another or stands in the jet's way.
COLUMNS = [((x, y, 20), (x + 1, y + 1, 26)) for x in (2, 7, 14, 21) for y in (1, 7, 14)]
BEAMS_ACROSS = [
    ((x, south, 24), (x + 1, north, 25)) for x in (2, 14, 21) for south, north in ((2, 7), (8, 14))
]
BEAMS_ALONG = [
    ((3, 4, 24), (14, 5, 25)),
    ((3, 11, 24), (14, 12, 25)),
    ((15, 1, 23), (21, 2, 24)),
    ((8, 14, 23), (14, 15, 24)),
]
SKIDS = [
    ((x, y, 20), (x + 2, y + 2, 22))
    for x, y in ((0, 3), (3, 9), (5, 12), (10, 11), (16, 2), (16, 14), (18, 5), (22, 10))
]

MODULES: dict[str, list[Box]] = {
    "open": [*PLATES, *VESSELS],
    "half-closed": [*PLATES, *VESSELS, *WALLS],
    "congested": [*PLATES, *VESSELS, *COLUMNS, *BEAMS_ACROSS, *BEAMS_ALONG, *SKIDS],
}
