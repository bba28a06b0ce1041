"""What follows the muster: the headcount, the order to abandon, the walk to the boats and their launch.

People act on what they know at the time. From a station that is to be abandoned they go, in this order, to a
safe primary station, a boat, a raft, any better place, and last the sea.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import NamedTuple, Protocol

import numpy as np

from ...core.arrays import Floats, Ints
from ..site import Station
from .outlook import Outlook

NOWHERE = -1
_LOOK_AGAIN_S = 60.0
# Someone who arrives decides what to do next after this long.
_TAKING_STOCK_S = 1.0
_ROUNDING = 1e-9


class Procedure(NamedTuple):
    """How long each step of an abandonment takes, and how long people wait for those who are missing."""

    headcount_s: float
    longest_headcount_s: float
    decision_s: float
    boarding_s: float
    longest_wait_s: float


class World(Protocol):
    """What happens when people act."""

    def ways_s(self, persons: Ints, station: int, now_s: float) -> Floats:
        """What the way to a station costs each person; infinite if there is none."""

    def walk(self, persons: Ints, stations: Ints, now_s: float) -> tuple[Ints, Floats]:
        """Send each to a station. Returns where each arrives, or NOWHERE, and when."""

    def launches(self, station: int, now_s: float) -> bool: ...

    def survives_failed_launch(self, person: int, station: int) -> bool: ...


class Launch(NamedTuple):
    """One attempt to launch a boat. `boarding_s` is when the first person reached it."""

    station: int
    boarding_s: float
    time_s: float
    persons: list[int]
    succeeded: bool


@dataclass
class _Boat:
    aboard: set[int] = field(default_factory=set)  # and those on their way to it
    spent: bool = False


class _Due(NamedTuple):
    time_s: float
    turn: int  # of two at the same time, the one that was planned first comes first
    station: int
    person: int | None  # who decides; None to attend to the station's boat


class _Choice(NamedTuple):
    """Stations that are equally good to go to."""

    stations: list[int]
    ends_the_order: bool = False  # people may stay there
    takes_a_seat: bool = False
    only_if_driven_out: bool = False


class Abandonment:
    """In a `drill` everyone is ordered away. Otherwise only a station that is threatened is abandoned."""

    def __init__(
        self,
        stations: Sequence[Station],
        outlooks: Sequence[Outlook],
        procedure: Procedure,
        world: World,
        *,
        drill: bool = False,
        over_s: float,
        end_s: float = math.inf,
    ) -> None:
        """After `over_s` the accident has died down, so nobody takes a raft or waits for a way to clear.

        Nobody decides anything after `end_s`.
        """
        self._stations, self._outlooks, self._procedure, self._world = stations, outlooks, procedure, world
        self._drill, self._over_s, self._end_s = drill, over_s, end_s
        self._boats = [_Boat(spent=not station.boat) for station in stations]
        self._due: list[_Due] = []
        self._turn = count()
        self.launches: list[Launch] = []
        self.orders_s = np.full(len(stations), np.inf)
        self.headcount_s = math.inf
        self.all_counted = False

    def run(self, at: Ints, arrived_s: Floats, weights: Floats, death_s: Floats, alarm_s: float) -> None:
        """Each person musters `at` a station, or NOWHERE. `death_s` is their death if they stay there."""
        self.at = np.where(death_s < arrived_s, NOWHERE, at)
        self.arrived_s = arrived_s.copy()
        self._weights, self._death_s = weights, death_s.copy()
        # When each starts to leave their muster station, and when and how they are off the installation.
        self.set_off_s, self.away_s = np.full((2, len(at)), np.inf)
        self.means = np.full(len(at), "", object)
        self._ordered = np.zeros(len(at), np.bool_)
        self._no_way = np.zeros((len(at), len(self._stations)), np.bool_)
        # In a drill, whoever has gone to the sea is not waited for.
        seas = [number for number, station in enumerate(self._stations) if station.role == "sea"]
        self.at_sea = np.isin(self.at, seas) & self._drill
        self._give_orders(alarm_s)
        for person in np.flatnonzero((self.at != NOWHERE) & ~self.at_sea).tolist():
            self._wait(person, self.arrived_s[person])
        while self._due:
            due = heapq.heappop(self._due)
            if due.person is None:
                self._attend(due.station, due.time_s)
                continue
            persons = [due.person, *self._also_due(due.time_s)]
            if due.time_s <= self._end_s:
                self._decide(persons, due.time_s)

    def _also_due(self, now_s: float) -> list[int]:
        """Those who are due at the same time decide together, unless a boat is due between them."""
        persons = []
        while self._due and self._due[0].time_s == now_s and (person := self._due[0].person) is not None:
            heapq.heappop(self._due)
            persons.append(person)
        return persons

    @property
    def all_away_s(self) -> float:
        """NaN if anyone is left behind."""
        last_s = float(self.away_s[~self.at_sea].max(initial=-math.inf))
        return last_s if math.isfinite(last_s) else math.nan

    def _give_orders(self, alarm_s: float) -> None:
        procedure = self._procedure
        arrived = self.at != NOWHERE
        self.all_counted = bool(arrived.all())
        self.headcount_s = max(
            self.arrived_s[arrived].max(initial=0.0) + procedure.headcount_s,
            0.0 if self.all_counted or math.isinf(alarm_s) else alarm_s + procedure.longest_headcount_s,
        )
        for number, outlook in enumerate(self._outlooks):
            if (here := self.at == number).any():
                first_s = float(self.arrived_s[here].min())
                threat_s = 0.0 if self._drill else outlook.threatened.first_s(first_s)
                in_good_order_s = max(threat_s, self.headcount_s) + procedure.decision_s
                # A threat that has passed by then is no reason to go.
                if not (self._drill or math.isinf(threat_s)):
                    in_good_order_s = outlook.threatened.first_s(in_good_order_s)
                order_s = min(in_good_order_s, outlook.hostile.first_s(first_s))
                if order_s <= self._end_s and order_s < self._death_s[here].max():
                    self.orders_s[number] = order_s

    def _plan(self, time_s: float, station: int, person: int | None) -> None:
        if time_s < math.inf:
            heapq.heappush(self._due, _Due(float(time_s), next(self._turn), station, person))

    def _wait(self, person: int, from_s: float) -> None:
        """Until there is a reason to decide."""
        station = self.at[person]
        outlook = self._outlooks[station]
        due_s = min(outlook.hostile.first_s(from_s), outlook.unbearable.first_s(from_s))
        if self._drill or self._ordered[person] or math.isfinite(self.orders_s[station]):
            ordered_s = from_s if self._ordered[person] else max(from_s, self.orders_s[station])
            due_s = min(due_s, ordered_s if self._drill else outlook.threatened.first_s(ordered_s))
        else:
            due_s = min(due_s, outlook.threatened.first_s(from_s) + self._procedure.decision_s)
        self._plan(due_s, station, person)

    def _is_free(self, person: int, now_s: float) -> bool:
        here = self.at[person] != NOWHERE and self.arrived_s[person] <= now_s < self._death_s[person]
        return bool(
            here and person not in self._boats[self.at[person]].aboard and math.isinf(self.away_s[person])
        )

    def _choices(self, now_s: float) -> list[_Choice]:
        """Safe primary stations, boats, rafts, and places that are not hostile."""
        safe, boats, rafts, bearable = [], [], [], []
        for number, (station, outlook) in enumerate(zip(self._stations, self._outlooks, strict=True)):
            if not outlook.drives_out(now_s):
                bearable.append(number)
                if station.role == "primary" and not (self._drill or outlook.threatened.at(now_s)):
                    safe.append(number)
            if not (self._boats[number].spent or outlook.boat_barred.at(now_s)):
                if station.boat != "raft":
                    boats.append(number)
                elif self._drill or now_s < self._over_s:
                    rafts.append(number)
        return [
            _Choice(safe, ends_the_order=True),
            _Choice(boats, takes_a_seat=True),
            _Choice(rafts, takes_a_seat=True),
            _Choice(bearable, only_if_driven_out=True),
        ]

    def _decide(self, due: list[int], now_s: float) -> None:
        free = [person for person in dict.fromkeys(due) if self._is_free(person, now_s)]
        persons = np.array(free, np.int64)
        persons = persons[np.argsort(self.arrived_s[persons], kind="stable")]
        # Those who stand at a boat have the first seats in it.
        persons = persons[np.argsort([self._boats[here].spent for here in self.at[persons]], kind="stable")]
        driven_out = np.zeros(len(persons), np.bool_)
        for station in np.unique(self.at[persons]):
            driven_out[self.at[persons] == station] = self._outlooks[station].drives_out(now_s)
        self._ordered[persons] = True
        targets = np.full(len(persons), NOWHERE)
        for choice in self._choices(now_s):
            undecided = targets == NOWHERE
            if choice.only_if_driven_out:
                undecided &= driven_out
            if undecided.any() and choice.stations:
                targets[undecided] = self._nearest_with_room(persons[undecided], choice, now_s)
        going = targets != NOWHERE
        self._go(persons[going], targets[going], now_s)
        self._stay_or_jump(persons[~going], now_s)

    def _nearest_with_room(self, persons: Ints, choice: _Choice, now_s: float) -> Ints:
        """A station for each person in turn, or NOWHERE. It books their seats."""
        ways_s = np.column_stack([self._ways_s(persons, station, now_s) for station in choice.stations])
        booked = {
            station: float(self._weights[sorted(self._boats[station].aboard)].sum())
            for station in choice.stations
        }
        targets = np.full(len(persons), NOWHERE)
        for row, person in enumerate(persons.tolist()):
            within_reach = np.isfinite(ways_s[row]).sum()
            for column in np.argsort(ways_s[row], kind="stable")[:within_reach]:
                station = choice.stations[column]
                if choice.takes_a_seat:
                    if booked[station] + self._weights[person] > self._stations[station].seats + _ROUNDING:
                        continue
                    booked[station] += self._weights[person]
                    self._boats[station].aboard.add(person)
                targets[row] = station
                self._ordered[person] = not choice.ends_the_order
                break
        return targets

    def _ways_s(self, persons: Ints, station: int, now_s: float) -> Floats:
        ways_s = np.zeros(len(persons))
        elsewhere = self.at[persons] != station
        if elsewhere.any():
            ways_s[elsewhere] = self._world.ways_s(persons[elsewhere], station, now_s)
        return np.where(self._no_way[persons, station] & elsewhere, np.inf, ways_s)

    def _go(self, persons: Ints, targets: Ints, now_s: float) -> None:
        walks = self.at[persons] != targets
        self.arrived_s[persons] = now_s
        if walks.any():
            self.at[persons[walks]], self.arrived_s[persons[walks]] = self._world.walk(
                persons[walks], targets[walks], now_s
            )
            # Their fate at the place that they left no longer says anything.
            self._death_s[persons[walks]] = np.inf
        for person, target, walked in zip(persons.tolist(), targets.tolist(), walks, strict=True):
            boat = self._boats[target]
            boards = not boat.spent and person in boat.aboard
            if walked or boards:
                self.set_off_s[person] = min(self.set_off_s[person], now_s)
            if self.at[person] != target:
                self._no_way[person, target] = True
                boat.aboard.discard(person)
                if self.at[person] != NOWHERE:
                    self._plan(self.arrived_s[person] + _TAKING_STOCK_S, self.at[person], person)
            elif not boards:
                self._wait(person, self.arrived_s[person] + _TAKING_STOCK_S)
        for target in np.unique(targets).tolist():
            self._plan(now_s, target, None)

    def _stay_or_jump(self, persons: Ints, now_s: float) -> None:
        driven_out = []
        for person in persons.tolist():
            station, outlook = self._stations[self.at[person]], self._outlooks[self.at[person]]
            if not outlook.unbearable.at(now_s):
                again_s = min(now_s + _LOOK_AGAIN_S, self._over_s) if now_s < self._over_s else math.inf
                self._no_way[person] = False
                self._plan(min(again_s, outlook.unbearable.first_s(now_s)), self.at[person], person)
            elif station.refuge:
                driven_out.append(person)
            else:
                self.set_off_s[person] = min(self.set_off_s[person], now_s)
                self.away_s[person], self.means[person] = now_s, "sea"
        if driven_out:
            self._leave_refuge(np.array(driven_out), now_s)

    def _leave_refuge(self, persons: Ints, now_s: float) -> None:
        """Nobody jumps from inside.

        They make for a station in the open, or else for the best floor outside.
        """
        others = [number for number, station in enumerate(self._stations) if not station.refuge]
        targets = self.at[persons]
        if others:
            ways_s = np.column_stack([self._world.ways_s(persons, other, now_s) for other in others])
            targets = np.array(others)[ways_s.argmin(axis=1)]
        self.set_off_s[persons] = np.minimum(self.set_off_s[persons], now_s)
        self._death_s[persons] = np.inf
        left = self.at[persons]
        self.at[persons], self.arrived_s[persons] = self._world.walk(persons, targets, now_s)
        for person, station in zip(persons.tolist(), left, strict=True):
            if self.at[person] not in (NOWHERE, station):
                self._wait(person, self.arrived_s[person] + _TAKING_STOCK_S)

    def _attend(self, station: int, now_s: float) -> None:
        """Launch the boat if it is ready, give it up if it is barred, or else come back when one is due."""
        boat, outlook = self._boats[station], self._outlooks[station]
        if boat.spent or not boat.aboard:
            return
        first_s = float(self.arrived_s[list(boat.aboard)].min())
        barred_s = outlook.boat_barred.first_s(max(now_s, first_s))
        ready_s, aboard = self._ready_s(station, first_s, now_s)
        if min(ready_s, barred_s) > now_s:
            self._plan(min(ready_s, barred_s), station, None)
            return
        left = sorted(boat.aboard)
        boat.aboard = set()
        if barred_s > now_s:
            boat.spent = True
            succeeded = self._world.launches(station, now_s)
            self.launches.append(Launch(station, first_s, now_s, aboard, succeeded))
            for person in aboard:
                self.set_off_s[person] = min(self.set_off_s[person], now_s)
                if succeeded:
                    means = "raft" if self._stations[station].boat == "raft" else "lifeboat"
                    self.away_s[person], self.means[person] = now_s, means
                elif not self._world.survives_failed_launch(person, station):
                    self.away_s[person], self.means[person] = now_s, "failed launch"
            left = [*left, *aboard]
        for person in left:
            self._plan(max(now_s, self.arrived_s[person]), station, person)

    def _ready_s(self, station: int, first_s: float, now_s: float) -> tuple[float, list[int]]:
        """When the boat can go, and who is then in it."""
        procedure, weights, boat = self._procedure, self._weights, self._boats[station]
        latest_s = first_s + max(procedure.longest_wait_s, procedure.boarding_s)
        in_time = [person for person in sorted(boat.aboard) if self.arrived_s[person] <= latest_s]
        aboard = sorted(in_time, key=self.arrived_s.item)
        # The share of the boat's load that has still to board when each person arrives.
        behind = np.cumsum(weights[aboard][::-1])[::-1] / max(weights[aboard].sum(), _ROUNDING)
        ready_s = max(
            first_s + procedure.boarding_s,
            float((self.arrived_s[aboard] + procedure.boarding_s * behind).max()),
        )
        room = self._stations[station].seats - weights[aboard].sum()
        if ready_s > now_s or room < _ROUNDING:
            return ready_s, aboard
        # It waits for those who are still on their way to a station that is being abandoned.
        coming = (self.at != NOWHERE) & (self.arrived_s > now_s) & (self.arrived_s <= latest_s)
        coming &= np.isinf(self.set_off_s) & (self.orders_s[self.at] <= now_s)
        if coming.any() and not self._outlooks[station].threatened.at(now_s):
            return float(self.arrived_s[coming].min()) + _TAKING_STOCK_S, aboard
        for person in np.flatnonzero((self.at == station) & ~self.at_sea).tolist():
            if weights[person] <= room + _ROUNDING and self._is_free(person, now_s):
                aboard.append(person)
                room -= weights[person]
        return ready_s, aboard
