"""The results of a finished muster."""

import math

import numpy as np

from ..core.arrays import Records
from .manning import moves_from_log
from .model import MusterModel
from .walker import State


def moves_of(model: MusterModel) -> Records:
    return moves_from_log(model.journal.log(), np.array([person.walker.weight for person in model.people]))


def muster_time_s(model: MusterModel) -> float:
    """Return the time of the last arrival at a station, in s. It is NaN if nobody arrives."""
    return max((person.muster_s for person in model.people if person.station), default=math.nan)


def persons_in(model: MusterModel, *states: State) -> float:
    return math.fsum(person.walker.weight for person in model.people if person.state in states)
