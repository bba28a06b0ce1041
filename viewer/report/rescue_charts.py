"""Charts of what follows the muster, and of what could be done about it, as PNG bytes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from ...study.storage.results import Results
from ...study.tables.columns.catalogue import STUDY_TABLES
from ...study.tables.event_kinds import EventKind
from ..palette import BLOCKED, INK, PRIMARY, SECONDARY
from ..tables import clock, function_totals, number
from .charts import axis_label, changing, figure, plain, png

_UNSURE = "#b26a00"
_GREY = "#8795a1"
_VERDICT_COLOURS = {"met": PRIMARY, "not met": BLOCKED, "not shown": _UNSURE}
# A step of timeline.csv starts with its kind, and may go on to name a cause.
_SETBACKS = (EventKind.IGNITION, EventKind.REFUGE_LOST, EventKind.STATION_IMPAIRED, EventKind.FAILED_LAUNCH)
# The key in [impairment] of each reading of `refuge_air` that has a limit in its own unit.
_LIMIT_KEYS = {
    STUDY_TABLES["refuge_air"][column].name: f"refuge_{column}"
    for column in ("h2s_ppm", "co2_pct", "oxygen_pct")
}


def _rows(labels: Sequence[str]) -> tuple[Any, Any]:
    """A chart with one labelled row for each item, from the top down."""
    canvas, (axes,) = figure(height_in=1.3 + 0.25 * len(labels))
    axes.set_yticks(range(len(labels)), [plain(label[:60]) for label in labels])
    axes.set_ylim(len(labels) - 0.4, -0.6)
    axes.grid(axis="y", color="#e6ebef")
    axes.set_axisbelow(True)
    return canvas, axes


def _legend(canvas: Any, axes: Any) -> None:
    entries = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    if entries:
        canvas.legend(entries.values(), entries, loc="outside upper right", ncols=3, frameon=False)


def drill_steps(results: Results, stations: Sequence[Mapping[str, Any]]) -> pd.DataFrame:
    """A plain muster's steps, in the form of an accident's `timeline`. `stations` are the study's."""
    summary = results.summary
    rows: list[tuple[object, str, object]] = [
        (summary["muster_time_s"], "last arrival", ""),
        (summary["headcount_s"], "headcount", ""),
        (summary["abandon_order_s"], "order to abandon", ""),
    ]
    for boat in results.evacuation.itertuples():
        rows += [(boat.boarding_s, "boarding", boat.station), (boat.away_s, "launch", boat.station)]
    rows += [(one["endurance_s"], "endurance", one["tag"]) for one in stations if one.get("refuge")]
    table = pd.DataFrame(rows, columns=["time_s", "step", "station"]).dropna(subset="time_s")
    return table.sort_values("time_s", kind="stable")


def time_line(timeline: pd.DataFrame) -> bytes:
    """Each step at its time, and the end of each refuge's endurance as a line across them."""
    timeline = timeline.fillna({"station": ""})
    ends, steps = (timeline[(timeline["step"] == "endurance") == wanted] for wanted in (True, False))
    canvas, axes = _rows([", ".join(filter(None, pair)) for pair in steps[["step", "station"]].to_numpy()])
    for row, (time_s, step) in enumerate(zip(steps["time_s"], steps["step"], strict=True)):
        colour = BLOCKED if step.startswith(_SETBACKS) else PRIMARY if step == EventKind.LAUNCH else SECONDARY
        axes.plot([0, time_s / 60], [row, row], "-o", color=colour, markevery=[1], clip_on=False)
        axes.annotate(clock(time_s), (time_s / 60, row), (7, 0), textcoords="offset points", va="center")
    for time_s, tags in ends.groupby("time_s")["station"]:
        end_s = float(str(time_s))
        label = plain(f"Endurance of {', '.join(tags)}, {clock(end_s)}")
        axes.axvline(end_s / 60, color=INK, linestyle="--", label=label)
    axes.set(xlabel="Minutes after the leak", xlim=(0, 1.1 * max(1.0, timeline["time_s"].max() / 60)))
    _legend(canvas, axes)
    return png(canvas)


def refuge_air(air: pd.DataFrame, limits: Mapping[str, float]) -> bytes:
    """How near each refuge is to being lost, and whatever changed in its air. `limits` is [impairment]."""
    shown = list(dict.fromkeys(["share_of_limit", *changing(air)]))
    canvas, panels = figure(rows=len(shown), height_in=0.9 + 1.2 * len(shown))
    limit_of = {column: limits.get(key) for column, key in _LIMIT_KEYS.items()} | {"share_of_limit": 1.0}
    for axes, column in zip(panels, shown, strict=True):
        for tag, readings in air.groupby("refuge", sort=False):
            axes.plot(readings["time_s"] / 60, readings[column], label=plain(f"In {tag}"))
        if (limit := limit_of.get(column)) is not None:
            axes.axhline(limit, color=BLOCKED, linestyle="--", label="Limit")
        axes.set(ylabel=axis_label("refuge_air", column), xlim=(0, max(1.0, air["time_s"].max() / 60)))
    panels[0].set_ylim(-0.05, 1.5)
    panels[-1].set_xlabel("Minutes after the leak")
    _legend(canvas, panels[0])
    return png(canvas)


def safety_functions(table: pd.DataFrame) -> bytes:
    """A loss that was never sampled has no dot: an arrow points down the scale from its upper bound."""
    table = function_totals(table)
    canvas, axes = _rows((table["function"] + ", " + table["tag"]).tolist())
    values = table[["frequency_per_year", "low", "high", "criterion_per_year"]].to_numpy(np.float64)
    least = values[values > 0].min() / 5
    for row, ((value, low, high, criterion), verdict) in enumerate(
        zip(values, table["verdict"], strict=True)
    ):
        colour = _VERDICT_COLOURS.get(verdict, _GREY)
        axes.plot(criterion, row, "|", color=INK, markersize=16, markeredgewidth=2.5)
        axes.annotate(verdict, (1.01, row), xycoords=axes.get_yaxis_transform(), va="center", color=colour)
        if value > 0:
            axes.plot([max(low, least), high], [row, row], color=colour)
            axes.plot(value, row, "o", color=colour)
        elif verdict in _VERDICT_COLOURS and high > 0:
            axes.plot([high / 2.5, high], [row, row], ":", color=colour)
            axes.plot(high / 2.5, row, "<", high, row, "|", color=colour, markerfacecolor="white")
    axes.plot([], [], "o-", color=_GREY, label="Estimate and 95% interval")
    axes.plot([], [], "<:", color=_GREY, markerfacecolor="white", label="None sampled: below this bound")
    axes.plot([], [], "|", color=INK, markersize=12, markeredgewidth=2.5, label="Criterion")
    axes.set(xscale="log", xlim=(least, 2 * np.nanmax(values)))
    axes.set_xlabel("Lost, per year (simulated, process leaks only)")
    _legend(canvas, axes)
    return png(canvas)


def deaths_by_stage(table: pd.DataFrame) -> bytes:
    canvas, axes = _rows(table["stage"].tolist())
    for row, (value, low, high) in enumerate(table[["pll_per_year", "low", "high"]].to_numpy()):
        if value > 0:
            axes.barh(row, value, color="#9db9d8")
            axes.plot([low, high], [row, row], "|-", color=INK, label="95% interval")
        text = number(float(value)) if value > 0 else "none sampled"
        axes.annotate(text, (high, row), (6, 0), textcoords="offset points", va="center")
    axes.set(
        xlabel=STUDY_TABLES["deaths_by_stage"]["pll_per_year"].heading,
        xlim=(0, 1.15 * table["high"].max() or 1),
    )
    _legend(canvas, axes)
    return png(canvas)


def measures(table: pd.DataFrame) -> bytes:
    canvas, axes = _rows(table["measure"].tolist())
    axes.axvline(0, color=INK, linewidth=1)
    columns = table[["pll_saved_per_year", "low", "high", "within_noise"]]
    for row, (saved, low, high, within_noise) in enumerate(columns.itertuples(index=False)):
        colour, label = (PRIMARY, "Saves lives") if saved > 0 else (BLOCKED, "Adds risk")
        if within_noise or not saved:
            colour, label = _GREY, "Within the noise"
        axes.plot([low, high], [row, row], "|-", color=colour)
        axes.plot(saved, row, "o", color=colour, label=label)
    axes.set_xlabel("PLL saved per year, with its 95% interval (simulated, process leaks only)")
    _legend(canvas, axes)
    return png(canvas)
