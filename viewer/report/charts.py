"""Charts for the report, as PNG bytes. They need no OpenGL."""

import io
import textwrap
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from ...engine.static.monte_carlo import PLL
from ...study.storage.results import Results
from ...study.tables.columns.catalogue import STUDY_TABLES
from ...study.tables.static.samples import ALL_INPUTS
from ..labels import input_label
from ..palette import BLOCKED, INK, SECONDARY

_WIDTH_IN, _DPI = 9.5, 110
_SCATTERED = 3000
_MOST_BARS = 15
_NO_CHANGE = 1e-6
_AXIS_LETTERS = 16  # in a line of the label of a low chart
_PLL_LABEL = STUDY_TABLES["risk"][PLL].heading
_PARTS = {"T1": "before the muster", "T2": "during it", "T3": "after it"}
_PARTS |= {event: f"{event} fire" for event in ("flash", "jet", "pool")}


def plain(text: object) -> str:
    """Escape a label. matplotlib reads dollar signs as a formula, and hides labels that start with "_"."""
    return "\N{ZERO WIDTH SPACE}" * str(text).startswith("_") + str(text).replace("$", r"\$")


def figure(columns: int = 1, rows: int = 1, height_in: float = 3.4) -> tuple[Figure, list[Any]]:
    canvas = Figure((_WIDTH_IN, height_in), _DPI, layout="constrained")
    axes = list(canvas.subplots(rows, columns, squeeze=False).ravel())
    for one in axes:
        one.spines[["top", "right"]].set_visible(False)
        one.ticklabel_format(scilimits=(-3, 7), useOffset=False)
    return canvas, axes


def png(canvas: Figure) -> bytes:
    buffer = io.BytesIO()
    # `savefig` would draw twice, once only for the layout.
    drawn = FigureCanvasAgg(canvas)
    drawn.draw()  # type: ignore[no-untyped-call]
    Image.fromarray(np.asarray(drawn.buffer_rgba())).convert("RGB").save(buffer, "PNG")  # type: ignore[no-untyped-call]
    return buffer.getvalue()


def _bars(axes: Any, labels: Iterable[object], values: pd.DataFrame, title: str) -> None:
    left = np.zeros(len(values))
    for name, column in values.items():
        axes.barh(range(len(values)), column, left=left, label=plain(name))
        left += column.to_numpy()
    axes.set_yticks(range(len(values)), [plain(label) for label in labels])
    axes.invert_yaxis()
    axes.set_title(title, loc="left")
    if len(values.columns) > 1:
        axes.legend(loc="lower right", edgecolor="none")


def _wrapped(name: str) -> str:
    return textwrap.fill(input_label(name), 36)


def axis_label(table: str, column: str) -> str:
    """For a low chart of a column that the table has."""
    return plain(textwrap.fill(STUDY_TABLES[table].heading(column), _AXIS_LETTERS))


def changing(table: pd.DataFrame) -> list[str]:
    """The readings that are not the same at all times and places."""
    readings = table.select_dtypes("number").drop(columns="time_s", errors="ignore")
    return [name for name in readings.columns if readings[name].max() - readings[name].min() > _NO_CHANGE]


def muster_curve(results: Results) -> bytes:
    """Of the base alone: a scenario that sends people to a nearer station would look better."""
    canvas, (axes,) = figure(height_in=2.8)
    end_s = 1.05 * max(1.0, results.people["muster_s"].fillna(results.people["start_s"]).max())
    arrived = results.people.dropna(subset="muster_s").sort_values("muster_s")
    total = [0.0, *arrived["weight"].cumsum()]
    times_s = [0.0, *arrived["muster_s"], end_s]
    axes.step(times_s, [*total, total[-1]], where="post", label="At a station", color=INK, linewidth=2)
    axes.axhline(results.summary["persons_on_board"], color="grey", linestyle=":", label="On board")
    axes.set(xlabel="Seconds after the leak", ylabel="Persons", xlim=(0, end_s))
    axes.legend(frameon=False, loc="lower right")
    return png(canvas)


def manning_map(results: Results) -> bytes:
    from matplotlib.colors import LogNorm

    table = results.manning
    persons = table.drop(columns=["start_s", "end_s"])
    persons = persons.loc[:, persons.max() > 0].T
    canvas, (axes,) = figure(height_in=min(12.0, 1.2 + 0.22 * len(persons)))
    bounds = [*table["start_s"], table["end_s"].iloc[-1]]
    values = persons.to_numpy()
    mesh = axes.pcolormesh(
        bounds,
        np.arange(len(persons) + 1) - 0.5,
        np.ma.masked_less(values, 1e-6),
        cmap="YlGnBu",
        norm=LogNorm(0.05, max(1.0, values.max())),
    )
    axes.set_yticks(range(len(persons)), [plain(name) for name in persons.index])
    axes.invert_yaxis()
    axes.set_xlabel("Seconds after the leak")
    canvas.colorbar(mesh, label="Persons", format="%g")
    return png(canvas)


def risk_breakdown(results: Results) -> bytes:
    canvas, (by_area, by_section) = figure(2, height_in=4.0)
    for axes, key, parts, title in (
        (by_area, "area", "event", "By area"),
        (by_section, "section", "period", "The sections with most risk"),
    ):
        table = results.risk.pivot_table("pll_per_year", key, parts, "sum", fill_value=0.0)
        sums = table.sum(axis=1)
        table = table.loc[sums[sums > 0].nlargest(_MOST_BARS).index].rename(columns=_PARTS)
        _bars(axes, table.index, table, title)
        axes.set_xlabel(_PLL_LABEL)
    return png(canvas)


def histograms(results: Results, deterministic: float) -> bytes:
    canvas, (alone, together) = figure(2)
    pll = results.samples[PLL].to_numpy(np.float64)
    span = (
        0.98 * min(float(pll.min()), deterministic),
        1.02 * max(float(np.quantile(pll, 0.999)), deterministic) + 1e-300,
    )
    alone.hist(pll, 60, range=span, color="#9db9d8")
    for value, label, colour, line in (
        (deterministic, "Nominal inputs", BLOCKED, "-"),
        (pll.mean(), "Mean", INK, "-"),
        (np.quantile(pll, 0.95), "95th percentile", INK, "--"),
    ):
        alone.axvline(value, color=colour, linestyle=line, label=label)
    alone.set(xlabel=_PLL_LABEL, ylabel="Samples")
    cases = {name: own.to_numpy() for name, own in results.tables.get("case_samples", pd.DataFrame()).items()}
    for name, values in {**cases, ALL_INPUTS: pll}.items():
        counts, edges = np.histogram(values, 60, span)
        together.stairs(
            counts / max(1, counts.max()),
            edges,
            label=plain(name),
            linewidth=1.6,
            **{"color": INK} if name == ALL_INPUTS else {},
        )
    together.axvline(deterministic, color=BLOCKED)
    together.set(xlabel=_PLL_LABEL, ylabel="Samples, scaled to the peak")
    for axes in (alone, together):
        axes.legend(frameon=False)
    return png(canvas)


def sensitivity(results: Results) -> bytes:
    canvas, (indices, running) = figure(2, height_in=3.8)
    if "sensitivity" in results.tables:
        top = results.sensitivity.head(10)
        shares = pd.DataFrame(
            {
                "alone": top["first_order"].clip(lower=0),
                "with others": (top["total"] - top["first_order"]).clip(lower=0),
            }
        )
        _bars(indices, map(_wrapped, top["input"]), shares, "What moves the PLL (Sobol indices)")
        indices.set_xlabel("Share of the PLL's variance")
    else:
        indices.set_axis_off()
    table = results.convergence
    running.semilogx(table["samples"], table["mean"], color=INK, label="Mean")
    running.semilogx(table["samples"], table["p95"], color=INK, linestyle="--", label="95th percentile")
    running.set(xlabel="Samples", ylabel=_PLL_LABEL)
    running.set_title("Convergence", loc="left")
    running.legend(frameon=False)
    return png(canvas)


def scatter_plots(results: Results) -> bytes:
    samples = results.samples.head(_SCATTERED)
    inputs = STUDY_TABLES["samples"].others(samples)
    if "sensitivity" in results.tables:
        inputs = list(results.sensitivity["input"])
    inputs = inputs[:6]
    canvas, axes = figure(3, 2 if len(inputs) > 3 else 1, 5.0 if len(inputs) > 3 else 2.8)
    for one, name in zip(axes, inputs, strict=False):
        one.plot(samples[name], samples[PLL], ".", markersize=2, alpha=0.4, color=SECONDARY)
        one.set(xlabel=plain(_wrapped(name)), ylabel=_PLL_LABEL)
    for one in axes[len(inputs) :]:
        one.set_axis_off()
    return png(canvas)


def exceedance(results: Results) -> bytes:
    canvas, (f_n, blast) = figure(2)
    table = results.fn[results.fn["frequency_per_year"] > 0]
    f_n.fill_between(
        table["fatalities"],
        table["low"].clip(lower=table["frequency_per_year"] / 10),
        table["high"],
        color="#9db9d8",
        label="95% interval",
    )
    f_n.plot(table["fatalities"], table["frequency_per_year"], "o-", color=INK)
    f_n.set(xlabel="N, deaths in one accident", ylabel="N or more, per year")
    f_n.set_title("F-N curve", loc="left")
    for area, own in results.overpressure.groupby("area", sort=False):
        blast.plot(own["overpressure_bar"], own["frequency_per_year"], ".-", label=plain(area))
    blast.set(xlabel=STUDY_TABLES["overpressure"]["overpressure_bar"].heading, ylabel="Exceeded, per year")
    blast.set_title("Overpressure exceedance", loc="left")
    for axes, rows in ((f_n, table), (blast, results.overpressure)):
        if len(rows):
            axes.set(xscale="log", yscale="log")
            axes.xaxis.set_major_formatter("{x:g}")
            axes.xaxis.set_minor_formatter(lambda x, _: f"{x:g}" if f"{x:e}"[0] in "25" else "")
            axes.legend(frameon=False)
    return png(canvas)


def death_curves(curve: pd.DataFrame | None, simulated: pd.DataFrame | None, label: str) -> bytes:
    """Plot probability against time, from a fault tree, a simulation or both."""
    canvas, (axes,) = figure()
    for name in curve.columns[1:] if curve is not None else ():
        assert curve is not None
        axes.plot(curve["time_s"], curve[name], marker="o" * (len(curve) == 1), label=f"Tree: {plain(name)}")
    axes.set_prop_cycle(None)
    for (area, band), own in simulated.groupby(["area", "band"]) if simulated is not None else ():
        axes.plot(
            own["time_s"], own["probability"], "--", label=f"Simulated: {plain(area)}, hole band {band}"
        )
    if any(np.max(line.get_ydata()) > 0 for line in axes.lines):
        axes.set_yscale("log", nonpositive="mask")
    axes.set(xlabel="Seconds", ylabel=label)
    axes.legend(frameon=False)
    return png(canvas)


def accident_readings(results: Results) -> bytes:
    """The flammable volume, and whatever any probe read."""
    probes = results.probes
    shown = changing(probes)
    chart, (first, *others) = figure(rows=1 + len(shown), height_in=1.6 * (1 + len(shown)))
    first.plot(results.cloud["time_s"], results.cloud["flammable_m3"], color=INK)
    first.set_ylabel(axis_label("cloud", "flammable_m3"))
    for axes, column in zip(others, shown, strict=True):
        for tag, own in probes.groupby("probe", sort=False):
            axes.plot(own["time_s"], own[column], label=plain(str(tag)))
        axes.set(ylabel=axis_label("probes", column), yscale="log" if column == "visibility_m" else "linear")
    if others:
        others[0].legend(frameon=False, fontsize="small")
    for axes in others:
        axes.sharex(first)
    (others or [first])[-1].set_xlabel("Seconds after the leak")
    return png(chart)
