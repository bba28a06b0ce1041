"""The draws at a station, each even from 0 to 1.

They follow the station's tag, so that adding a station changes no other's. With no `luck`, each is a half.
"""

from ....agents.site import Station
from ....core.seeds import Streams


def dampers_draw(luck: Streams | None, station: Station) -> float:
    return _draw(luck, f"dampers of {station.tag}")


def launch_draw(luck: Streams | None, station: Station) -> float:
    return _draw(luck, f"launch at {station.tag}")


def failed_launch_draw(luck: Streams | None, station: Station, person: int) -> float:
    return _draw(luck, f"person {person} in a failed launch at {station.tag}")


def _draw(luck: Streams | None, kind: str) -> float:
    return luck.of(kind).random() if luck else 0.5
