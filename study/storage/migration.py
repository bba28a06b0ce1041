"""Bring the tables of an older result folder up to date, as they are read.

Nothing else may read an event's sentence. These are the sentences that old folders hold, so they stay as they
are when the wording of new events changes.
"""

import math
import re

import pandas as pd

from ..tables.event_kinds import EventKind

_PERSON = re.compile(r"Person (\d+) from .+", re.DOTALL)
# In both lists the first match wins. A tag can hold any words, so the most exact sentences come first.
_OF_A_PERSON = {
    EventKind.TRAPPED: r"is trapped",
    EventKind.GOES_ON: r"finds a way open, and goes on",
    EventKind.DROPS_WORK: r"is in danger, drops their work and leaves",
    EventKind.SETS_OFF: r"sets off",
    EventKind.MOVES_ON: r"moves on",
    EventKind.ENTERS_SEA: r"enters the sea",
    EventKind.LEAVES_BY_LIFEBOAT: r"leaves by lifeboat",
    EventKind.LEAVES_BY_RAFT: r"leaves by raft",
    EventKind.FALLS_INTO_SEA: r"falls into the sea",
    EventKind.IN_FAILED_LAUNCH: r"is in a launch that fails",
    EventKind.PICKED_UP: r"is picked up",
    EventKind.HIT_BY_BLAST: r"gets \S+ bar, which kills \S+% of people",
    EventKind.DIES: r"dies in .+: [a-z ]+",
    EventKind.REACHES_STATION: r"reaches .+",
}
_OF_THE_ACCIDENT = {
    EventKind.LEAK: r".+ leaks \S+ kg/s of .+ through \d+ mm .+",
    EventKind.NO_ALARM: r"No alarm has been raised",
    EventKind.SHUTDOWN_FAILS: r"Shutdown fails",
    EventKind.BLOWDOWN: r"Blowdown opens",
    EventKind.BLOWDOWN_FAILS: r"Blowdown fails",
    EventKind.LARGEST_CLOUD: r"The flammable cloud is at its largest, .+",
    EventKind.IGNITION: r"Ignition",
    EventKind.NOTHING_TO_BURN: r"An ignition source appears, but nothing is left to burn",
    EventKind.CLOUD_BURNS: r"A flammable cloud of \S+ m3 burns, .+",
    EventKind.FIRE_STARTS: r"A \w+ (?:fire|flame) .+ starts",
    EventKind.LIQUID_RUNS_OFF: r"Liquid runs off into the sea.*",
    EventKind.DELUGE: r"Deluge starts",
    EventKind.FIRE_OUT: r"The fire is out",
    EventKind.END: r"The accident ends here.*",
    EventKind.LAST_ARRIVAL: r"The last person who musters has arrived",
    EventKind.LAST_PICK_UP: r"The last survivor is picked up from the sea",
    EventKind.HEADCOUNT: r"The headcount is (?:complete|closed, with people missing)",
    EventKind.ALARM: r"Alarm, raised by .+",
    EventKind.DAMPERS_SHUT: r"The dampers of .+ shut",
    EventKind.REFUGE_LOST: r"Refuge .+ is lost to .+",
    EventKind.ENDURANCE: r"The endurance of .+ ends",
    EventKind.BOAT_BARRED: r"The boat at .+ is barred by .+",
    EventKind.STATION_IMPAIRED: r"Station .+ is impaired",
    EventKind.BOARDING: r"Boarding of .+ starts",
    EventKind.LAUNCH: r"The launch of .+ persons, succeeds\. Its chance was \d+%",
    EventKind.FAILED_LAUNCH: r"The launch of .+ persons, fails\. Its chance was \d+%",
    EventKind.ORDER_TO_ABANDON: r".+ is to be abandoned",
    EventKind.ISOLATION: r".+ is isolated",
    EventKind.TARGET_FAILS: r".+ fails by .+",
}


def up_to_date(name: str, table: pd.DataFrame) -> pd.DataFrame:
    """Columns are only ever added. A table that needs none is returned as it is."""
    if name != "events" or list(table.columns) != ["time_s", "event"]:
        return table
    records = [_kind_and_person(str(sentence)) for sentence in table["event"]]
    return table.assign(
        kind=pd.Series([kind for kind, _ in records], table.index, str),
        person=pd.Series([person for _, person in records], table.index, float),
    )


def _kind_and_person(sentence: str) -> tuple[str, float]:
    """A sentence that is not known gets no kind, so that no view hides it as routine."""
    about = _PERSON.fullmatch(sentence)
    start, patterns = (r"Person \d+ from .+ ", _OF_A_PERSON) if about else ("", _OF_THE_ACCIDENT)
    kinds = (
        kind for kind, words in patterns.items() if re.fullmatch(rf"{start}{words}\.", sentence, re.DOTALL)
    )
    return str(next(kinds, "")), float(about[1]) if about else math.nan
