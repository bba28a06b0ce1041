"""The draws at a station, each even from 0 to 1.

They follow the station's tag, so that adding a station changes no other's. With no `luck`, each is a half.
"""

import zlib

import numpy as np

from ....agents.site import Station


def dampers_draw(luck: int | None, station: Station) -> float:
    return _draw(luck, station, 0)


def launch_draw(luck: int | None, station: Station) -> float:
    return _draw(luck, station, 1)


def failed_launch_draw(luck: int | None, station: Station, person: int) -> float:
    return _draw(luck, station, 2 + person)


def _draw(luck: int | None, station: Station, number: int) -> float:
    if luck is None:
        return 0.5
    return float(np.random.default_rng([luck, zlib.crc32(station.tag.encode())]).random(number + 1)[number])
