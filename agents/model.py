"""The Mesa model of a muster: it makes the persons, steps the muster and collects data."""

import math
from collections.abc import Callable, Sequence
from numbers import Real

import mesa

from ..core.errors import InputError
from .behaviour import USUAL, Behaviour
from .hazards import Hazards
from .journey import Journey
from .muster import Clock, Muster
from .records.outcomes import persons_in
from .site import Site
from .walker import State, Walker

_DECIMALS = 6


class MusterModel(mesa.Model):
    """One muster as a Mesa model. Use `Study.muster_model` to make one.

    Its `agents` are the persons. Call `step()` while it is `running`. How it is stepped changes no result.
    """

    def __init__(self, muster: Muster, behaviour: Behaviour = USUAL, step_s: float | None = None) -> None:
        super().__init__(rng=behaviour.seed)
        self._muster, self._behaviour = muster, behaviour
        self._ticks_per_step = None if step_s is None else _whole_ticks(step_s, muster.clock.step_s)
        self._enrolled = 0
        persons = []
        for _ in muster.people:
            persons.append(behaviour.person_class(self))
            if self._enrolled != len(persons):
                raise self._not_one_each()
        muster.begin(persons)
        self._datacollector: mesa.DataCollector | None = None

    def _enrol(self) -> tuple[Journey, int]:
        if self._enrolled == len(self._muster.people):
            raise self._not_one_each()
        self._enrolled += 1
        return self._muster.people[self._enrolled - 1], self._behaviour.seed

    def _not_one_each(self) -> InputError:
        return InputError(
            f"{self._behaviour.person_class.__name__}: the model makes one Person for each person of the "
            "study. Call super().__init__(model) once in __init__, and add people only in the study file."
        )

    @property
    def now_s(self) -> float:
        """The time since the leak."""
        return round(self._muster.now_s, _DECIMALS)

    @property
    def persons_mustered(self) -> float:
        """The persons who have reached a station, other than the sea."""
        return persons_in(self._muster, State.MUSTERED)

    @property
    def datacollector(self) -> mesa.DataCollector | None:
        """Collects as soon as it is set, and after each step."""
        return self._datacollector

    @datacollector.setter
    def datacollector(self, collector: mesa.DataCollector | None) -> None:
        self._datacollector = collector
        self._collect()

    def step(self) -> None:
        """Go on by `step_s`, or else to the next moment at which something happens."""
        # It stops one step after the muster, since batch_run of Mesa 3.3 leaves out a model's last step.
        if not self._muster.running:
            self.running = False
        if self._ticks_per_step:
            self._muster.run_for(self._ticks_per_step)
        elif self._muster.running:
            self._muster.step()
        self._collect()

    def _collect(self) -> None:
        if self._datacollector is not None:
            self._datacollector.collect(self)


def simulate_muster(
    site: Site,
    walkers: Sequence[Walker],
    hazards: Hazards,
    clock: Clock,
    behaviour: Behaviour = USUAL,
    on_progress: Callable[[int, int], None] | None = None,
) -> Muster:
    """Run a muster to its end. Nothing else may use the site's route fields meanwhile."""
    site.fields.trim()
    muster = Muster(site, walkers, hazards, clock)
    model = MusterModel(muster, behaviour)
    while muster.running:
        model.step()
        if on_progress:
            on_progress(muster.arrived, len(walkers))
    return muster


def _whole_ticks(step_s: object, tick_s: float) -> int:
    if isinstance(step_s, Real) and not isinstance(step_s, bool) and 0 < float(step_s) < math.inf:
        ticks = round(float(step_s) / tick_s)
        if math.isclose(ticks * tick_s, float(step_s)):
            return ticks
    raise InputError(f"step_s is {step_s!r}. Give a whole multiple of {tick_s:g} s, such as 1 or 2.5.")
