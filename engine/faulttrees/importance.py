"""How much each basic event matters to the top event."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from .diagram import Diagram
from .tree import Event


def importance(diagram: Diagram, events: Mapping[str, Event], time_s: float) -> pd.DataFrame:
    """Return the importance measures of each event.

    Fussell-Vesely is the share by which the top event's probability would fall if the event were
    impossible.
    """
    times_s = np.array([time_s])
    top = diagram.probability(events, times_s)[0]
    certain, impossible = diagram.given_each(events, time_s)
    probabilities = np.concatenate([events[name].chances(times_s).occurred for name in diagram.events])
    with np.errstate(divide="ignore", invalid="ignore"):
        table = pd.DataFrame(
            {
                "event": diagram.events,
                "probability": probabilities,
                "birnbaum": certain - impossible,
                "fussell_vesely": probabilities * (certain - impossible) / top,
                "achievement_worth": certain / top,
                "reduction_worth": top / impossible,
            }
        )
    return table.sort_values("fussell_vesely", ascending=False, kind="stable", ignore_index=True)
