"""The kinds of event in an accident's log: the column `kind` of events.csv."""

from enum import StrEnum


class EventKind(StrEnum):
    """What an event is. Programs read this, and never the sentence, whose wording may change."""

    # The leak, and what the plant does about it.
    LEAK = "leak"
    ALARM = "alarm"
    NO_ALARM = "no alarm"
    ISOLATION = "isolation"
    SHUTDOWN_FAILS = "shutdown fails"
    BLOWDOWN = "blowdown"
    BLOWDOWN_FAILS = "blowdown fails"

    # The cloud and the fire.
    LARGEST_CLOUD = "largest cloud"  # of a leak that never ignites
    IGNITION = "ignition"
    NOTHING_TO_BURN = "nothing to burn"
    CLOUD_BURNS = "cloud burns"
    BLAST = "blast"  # of anything but a cloud
    FIRE_STARTS = "fire starts"
    LIQUID_RUNS_OFF = "liquid runs off"
    DELUGE = "deluge"
    FIRE_OUT = "fire out"
    TARGET_FAILS = "target fails"
    END = "end"

    # The steps at the stations.
    LAST_ARRIVAL = "last arrival"
    HEADCOUNT = "headcount"
    DAMPERS_SHUT = "dampers shut"
    REFUGE_LOST = "refuge lost"
    ENDURANCE = "endurance"
    STATION_IMPAIRED = "station impaired"
    BOAT_BARRED = "boat barred"
    ORDER_TO_ABANDON = "order to abandon"
    BOARDING = "boarding"
    LAUNCH = "launch"
    FAILED_LAUNCH = "failed launch"
    LAST_PICK_UP = "last pick-up"

    # What one person does or suffers. Only these events have a `person`.
    SETS_OFF = "sets off"
    DROPS_WORK = "drops work"
    TRAPPED = "trapped"
    GOES_ON = "goes on"
    REACHES_STATION = "reaches station"
    MOVES_ON = "moves on"
    LEAVES_BY_LIFEBOAT = "leaves by lifeboat"
    LEAVES_BY_RAFT = "leaves by raft"
    IN_FAILED_LAUNCH = "in failed launch"
    ENTERS_SEA = "enters sea"
    FALLS_INTO_SEA = "falls into sea"
    PICKED_UP = "picked up"
    HIT_BY_BLAST = "hit by blast"
    DIES = "dies"


# Nearly everybody does these, or a whole boat does them at once. A short log leaves them out.
ROUTINE = frozenset(
    {
        EventKind.SETS_OFF,
        EventKind.REACHES_STATION,
        EventKind.MOVES_ON,
        EventKind.LEAVES_BY_LIFEBOAT,
        EventKind.LEAVES_BY_RAFT,
        EventKind.IN_FAILED_LAUNCH,
        EventKind.PICKED_UP,
    }
)
