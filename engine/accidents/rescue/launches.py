"""Whether each launch of a boat or raft works."""

from collections.abc import Sequence
from dataclasses import dataclass

from ....core.seeds import Streams
from .luck import failed_launch_draw, launch_draw
from .provisions import Rescue
from .stations import StationState


@dataclass(frozen=True)
class Launcher:
    """The boats in one accident's weather, heat and smoke."""

    rescue: Rescue
    states: Sequence[StationState]
    weather_band: int
    luck: Streams | None

    def chance(self, station: int, now_s: float) -> float:
        boats, state = self.rescue.boats, self.states[station]
        if boats.given_fatality[station] is not None:
            return 1.0
        in_heat = boats.launch_in_heat_factor if state.hot.at(now_s) else 1.0
        in_smoke = boats.launch_in_smoke_factor if state.smoky.at(now_s) else 1.0
        return boats.success[self.rescue.stations[station].boat][self.weather_band] * in_heat * in_smoke

    def launches(self, station: int, now_s: float) -> bool:
        return launch_draw(self.luck, self.rescue.stations[station]) < self.chance(station, now_s)

    def survives_failed_launch(self, person: int, station: int) -> bool:
        draw = failed_launch_draw(self.luck, self.rescue.stations[station], person)
        return draw >= self.rescue.boats.failed_launch_fatality
