"""All that is the same in every accident, apart from the people and their stations."""

from collections.abc import Sequence
from dataclasses import dataclass

from .effects.explosion import BlastModel
from .sources.detection import SafetySystems
from .sources.ignition import IgnitionModel
from .sources.source import LeakSource
from .targets import Target
from .topsides import Topsides


@dataclass(frozen=True)
class Durations:
    """The time step, and for how long an accident is followed."""

    step_s: float
    after_ignition_s: float
    unignited_s: float


@dataclass(frozen=True, eq=False)
class Plant:
    """The parts of an installation that leak, ignite, protect and fail."""

    topsides: Topsides
    sources: Sequence[LeakSource]
    targets: Sequence[Target]
    safety: SafetySystems
    ignition: IgnitionModel
    blast: BlastModel
    durations: Durations
