"""A person: the Mesa agent that decides when to go, to which station, and by which way."""

import math
from random import Random
from typing import Final, Protocol

import mesa
import numpy as np

from ..core.errors import InputError
from .decisions import Wait, Way
from .journey import Journey


class Host(Protocol):
    """What a person needs of their model."""

    def register_agent(self, agent: mesa.Agent) -> None: ...

    def _enrol(self) -> tuple[Journey, int]:
        """Return the next journey that has no person yet, and the model's seed."""


class _StandIn(mesa.Model):
    """Mesa 3.3 never frees a model that `Agent.__init__` has seen, so that only ever sees this one."""

    def register_agent(self, agent: mesa.Agent) -> None:
        pass


_STAND_IN: Final = _StandIn(rng=0)


class Person(mesa.Agent):
    """One person of a muster or an accident. Subclass it, and override any of the three decisions.

    The decisions are `when_to_go`, `which_station` and `which_way`. The properties are facts to decide by.
    `unique_id` is the person's number in the table `people`.

    Parameters
    ----------
    model : MusterModel
        The model, which makes its persons itself. A subclass passes it on to `super().__init__`.
    """

    def __init__(self, model: Host) -> None:
        super().__init__(_STAND_IN)
        # The two underscores keep these apart from the names in a subclass.
        self.__journey, self.__seed = model._enrol()
        self.__rng: np.random.Generator | None = None
        self.__random: Random | None = None
        self.model = model
        self.unique_id = self.__journey.index + 1
        model.register_agent(self)

    def when_to_go(self) -> float | Wait:
        """Decide when to set off. It is asked when the person is alerted, and when danger reaches them.

        Returns
        -------
        float or WAIT
            The time in seconds from the leak. A time that has passed means now, and `math.inf` never. After
            `WAIT`, it is asked again in a second. The usual answer is the person's delay after the alarm,
            or 3 s after danger reaches them if that is sooner.
        """
        return self.__journey.departure.usual_s

    def which_station(self) -> str | None:
        """Decide where to muster.

        It is asked on setting off, and when the person learns that floor has closed or opened, or that a
        station is full.

        Returns
        -------
        str or None
            The tag of a station, or None for the usual choice: their assigned station, or else the nearest
            of the best role. They fall back on that if the station is full or out of reach.
        """
        return None

    def which_way(self) -> Way | None:
        """Decide on the route. It is asked after each `which_station`.

        Returns
        -------
        Way or None
            The areas to pass and to avoid, or None for the quickest way.
        """
        return None

    def remove(self) -> None:
        """Refuse, since the body would still walk and count in the results."""
        raise InputError(
            f"person {self.unique_id} cannot be removed from a muster. Change the people in the study file."
        )

    @property
    def origin(self) -> str:
        """The tag of the area in which they started."""
        return self.__journey.origin

    @property
    def profile(self) -> str:
        """The tag of their profile."""
        return self.__journey.walker.profile

    @property
    def weight(self) -> float:
        """The number of persons that they count for."""
        return self.__journey.walker.weight

    @property
    def position(self) -> tuple[float, float, float]:
        """Where their feet are now: x, y and z in m."""
        return self.__journey.position

    @property
    def area(self) -> str:
        """The tag of the area or station in which they are now, or "unassigned"."""
        return self.__journey.area

    @property
    def state(self) -> str:
        """One of "working", "escaping", "securing", "mustered", "sea", "trapped" and "stuck"."""
        return self.__journey.state.value

    @property
    def in_danger(self) -> bool:
        """Whether danger has reached them before they set off."""
        return self.__journey.in_danger

    @property
    def walking_times_s(self) -> dict[str, float]:
        """By station, the time that they would take alone, round the closures that they know of.

        It is `math.inf` where they know no way.
        """
        return self.__journey.walking_times_s()

    @property
    def station(self) -> str | None:
        """The tag of the station at which they have mustered, or None."""
        return self.__journey.station.tag if self.__journey.station else None

    @property
    def muster_s(self) -> float | None:
        """When they mustered, or None."""
        return None if math.isnan(self.__journey.muster_s) else float(self.__journey.muster_s)

    @property
    def rng(self) -> np.random.Generator:
        """This person's own NumPy generator. It follows from the study's seed, and moves no other draw."""
        if self.__rng is None:
            self.__rng = np.random.default_rng([self.__seed, self.__journey.index + 1])
        return self.__rng

    @property
    def random(self) -> Random:
        """As `rng`, but a `random.Random`."""
        if self.__random is None:
            self.__random = Random(f"{self.__seed} {self.__journey.index + 1}")
        return self.__random
