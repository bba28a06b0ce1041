"""Draw the picture of each model's page again, from small scenes that the product calculates.

python docs/models/pictures/draw_models.py [NAME ...]
"""

import sys
import tomllib
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle as Patch
from musterline.core.arrays import Floats
from musterline.engine.frequencies.ignition import Timing
from musterline.engine.physics.ingress import inside_concentration
from musterline.geometry.solids import box, tube
from musterline.study import Results, fault_tree, init_study
from musterline.verification.rooms import Rectangle, region, scratch, study_of
from musterline.verification.scenes import DECK, play
from musterline.viewer.palette import BLOCKED, INK, PASSAGE, PRIMARY, SECONDARY, STATE_COLOURS

_STATION = (38, 0, 40, 20)  # that of `play`
_GAS_COLOURS = ["#d9f0e3", "#f6c453", "#b5651d"]


def _figure(rows: int, columns: int, height_in: float, **options: Any) -> tuple[Figure, list[Any]]:
    canvas = Figure(figsize=(9, height_in), layout="constrained")
    return canvas, list(canvas.subplots(rows, columns, squeeze=False, **options).flat)


def _steel(walls: Sequence[Rectangle], size: tuple[float, float] = (40, 20), high_m: float = 4) -> Floats:
    return np.concatenate(
        [box((0, 0, -0.2), (*size, 0)), *(box((*wall[:2], 0), (*wall[2:], high_m)) for wall in walls)]
    )


def _patch(axes: Any, shape: Rectangle, **style: Any) -> None:
    axes.add_patch(Patch(shape[:2], shape[2] - shape[0], shape[3] - shape[1], **{"zorder": 3, **style}))


def _plan(axes: Any, title: str, walls: Sequence[Rectangle], size: tuple[float, float] = (40, 20)) -> None:
    for wall in walls:
        _patch(axes, wall, color=INK, linewidth=0.8)
    axes.set(xlim=(0, size[0]), ylim=(0, size[1]), aspect="equal", xlabel="m")
    axes.set_title(title, loc="left", fontsize=10)


def _legend(canvas: Figure, columns: int) -> None:
    entries = {}
    for axes in canvas.axes:
        entries |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    canvas.legend(entries.values(), entries, loc="outside lower center", ncols=columns, frameon=False)


def _probes(xs: Floats, ys: Floats) -> dict[str, list[float]]:
    """A grid of probes at head height."""
    return {f"p{i}-{j}": [float(x), float(y), 1.5] for j, y in enumerate(ys) for i, x in enumerate(xs)}


_XS, _YS = np.arange(0.5, 40), np.arange(0.5, 20)
_GRID = _probes(_XS, _YS)


def _field(results: Results, column: str, time_s: float) -> Floats:
    read = results.probes[results.probes["time_s"] == time_s].set_index("probe")
    return np.asarray(read.loc[list(_GRID), column]).reshape(len(_YS), len(_XS))


def _gas(axes: Any, results: Results, time_s: float) -> Any:
    percent = 100 * _field(results, "gas_volume_share", time_s)
    return axes.contourf(_XS, _YS, percent, [1, 5, 15, 100], colors=_GAS_COLOURS)


def _heat(axes: Any, results: Results, time_s: float) -> Any:
    colours = ["#fff3c4", "#ffb347", "#e4572e"]
    flux = _field(results, "heat_kw_m2", time_s).clip(max=299)
    return axes.contourf(_XS, _YS, flux, [1.6, 6, 35, 300], colors=colours)


def _key(canvas: Figure, filled: Any, axes: Any, label: str) -> None:
    canvas.colorbar(filled, ax=axes, label=label, ticks=filled.levels[:-1], format="%g", shrink=0.8)


def _leak(axes: Any, at: Sequence[float]) -> None:
    axes.plot(*at[:2], "*", color="white", markeredgecolor=INK, markersize=13, zorder=5, label="leak")


def geometry() -> Figure:
    size, station = (20, 10), (17.5, 3.5, 19.8, 6.5)
    walls = [(0, 0, 20, 0.2), (0, 9.8, 20, 10), (0, 0, 0.2, 10), (19.8, 0, 20, 10)]
    walls += [(11, 0, 11.2, 1.2), (11, 2.4, 11.2, 4.8), (11, 5.1, 11.2, 7.8), (11, 9, 11.2, 10)]
    walls += [(3, 2.5, 8, 4.5)]
    tank = tube((14.5, 6.3, 0), (14.5, 6.3, 3), 1.2, sides=16)
    areas, stations = [region((0, 0, 11, 10), tag="module", manning=1)], [region(station, tag="station")]
    with study_of(
        np.concatenate([_steel(walls, size), tank]), areas=areas, muster_stations=stations
    ) as study:
        results = study.routes()
    with scratch() as folder:
        results.write(folder / "results")
        lines = [line.split() for line in (folder / "results" / "navmesh.obj").read_text().splitlines()]
    corners = np.array([line[1:] for line in lines if line[0] == "v"], float)
    rings = [corners[np.array(line[1:], int) - 1] for line in lines if line[0] == "f"]
    canvas, (axes,) = _figure(1, 1, 5.1)
    floor = [ring[:, :2] for ring in rings if ring[:, 2].max() < 1]
    axes.add_collection(PolyCollection(floor, facecolor="#dff0fc", edgecolor=PASSAGE, label="navmesh"))
    axes.add_collection(PolyCollection(tank[:, :, :2], color=INK, label="walls and equipment"))
    _patch(axes, station, color=PRIMARY, alpha=0.25, label="muster station")
    for name, colour in (("secondary", SECONDARY), ("primary", PRIMARY)):
        points = results.route_points[results.route_points["route"] == name]
        axes.plot(points["x"], points["y"], color=colour, linewidth=2.5, label=f"{name} route")
    axes.annotate("0.3 m gap: too narrow", (11, 4.95), (7, 5.9), arrowprops={"arrowstyle": "->"})
    _plan(axes, "", walls, size)
    _legend(canvas, 5)
    return canvas


def crowds() -> Figure:
    size, station = (14, 10), (12, 0.2, 13.8, 9.8)
    walls = [(0, 0, 14, 0.2), (0, 9.8, 14, 10), (0, 0, 0.2, 10), (13.8, 0, 14, 10)]
    walls += [(8, 0, 8.2, 2), (8, 3, 8.2, 8), (8, 9, 8.2, 10)]
    people = [{"count": 60, "min": [0.5, 0.5, 0], "max": [6, 5, 2]}]
    areas, stations = [region((0, 0, 8, 10), tag="room")], [region(station, tag="station")]
    with study_of(_steel(walls, size), areas=areas, muster_stations=stations, people=people) as study:
        tracks = study.muster().trajectories
    far = tracks[tracks["x"] > 8].groupby("person")["y"].first() > 5
    canvas, panels = _figure(1, 3, 2.9, sharey=True)
    for axes, time_s in zip(panels, (0, 8, 18), strict=True):
        now = tracks[tracks["time_s"] == time_s]
        for goes_far, colour, label in ((False, "#ff6a00", "near door"), (True, SECONDARY, "far door")):
            some = now[now["person"].map(far) == goes_far]
            axes.plot(some["x"], some["y"], "o", color=colour, markersize=4.5, label=f"takes the {label}")
        _patch(axes, station, color=PRIMARY, alpha=0.25, label="muster station")
        _plan(axes, f"At {time_s} s", walls, size)
    _legend(canvas, 3)
    return canvas


def static_risk() -> Figure:
    areas = [region((0, 0, 38, 20), tag="module", manning=10, placement="random")]
    stations, muster = [region(_STATION, tag="station")], {"delay_s": 60, "step_s": 5}
    with study_of(DECK, areas=areas, muster_stations=stations, muster=muster) as study:
        matrix = study.muster().manning
    end_s, settled_s = 150, float(matrix["start_s"][matrix["module"] == 0].iloc[0])
    bounds_s = np.arange(0.0, end_s + 1, 5)
    persons = np.interp(bounds_s[:-1], matrix["start_s"], matrix["module"])
    shares = np.diff(Timing().cumulative(bounds_s))
    canvas, panels = _figure(3, 1, 5.2, sharex=True)
    rows = (
        (persons, SECONDARY, "Persons in the area of the leak (a column of the manning matrix)"),
        (shares, "#ff6a00", "Share of all ignitions that falls in each step"),
        (persons * shares, BLOCKED, f"Their product. The sum is {persons @ shares:.1f} persons exposed"),
    )
    for axes, (values, colour, title) in zip(panels, rows, strict=True):
        axes.bar(bounds_s[:-1], values, 5, align="edge", color=colour, edgecolor="white")
        axes.set_title(title, loc="left", fontsize=10)
        for time_s in (60, settled_s):
            axes.axvline(time_s, color=INK, linestyle=":")
    for name, start_s, stop_s in (("T1", 0, 60), ("T2", 60, settled_s), ("T3", settled_s, end_s)):
        panels[0].text((start_s + stop_s) / 2, 11.2, name, ha="center", weight="bold")
    panels[0].set_ylim(0, 13.5)
    panels[-1].set(xlim=(0, end_s), xlabel="Time from the leak, s")
    return canvas


def accidents() -> Figure:
    walls, at = [(26, 0, 26.2, 14)], [8, 6.5, 1.5]
    spots = [(3, 16), (5, 2), (12, 13), (15, 4), (20, 17), (23, 9), (30, 4), (33, 11)]
    leak = {"hole_mm": 18, "at": at, "wind_m_s": 2, "ignition_s": 20, "duration_s": 150}
    results = play(_steel(walls), leak, _GRID, people=[{"at": [x, y, 0]} for x, y in spots])
    tracks = results.trajectories
    moments = {
        2: "the leak has started",
        8: "people near it leave",
        19: "just before ignition",
        40: "jet fire",
    }
    canvas, panels = _figure(2, 2, 5.2, sharex=True, sharey=True)
    for axes, (time_s, title) in zip(panels, moments.items(), strict=True):
        if time_s < 20:
            gas = _gas(axes, results, time_s)
        else:
            heat = _heat(axes, results, time_s)
        for _, track in tracks[tracks["time_s"] <= time_s].groupby("person"):
            x, y, state = track[["x", "y", "state"]].iloc[-1]
            axes.plot(track["x"], track["y"], color="#66727e", linewidth=0.8)
            axes.plot(x, y, "o", color=STATE_COLOURS[state], markeredgecolor="white", zorder=6, label=state)
        _patch(axes, _STATION, color=PRIMARY, alpha=0.25, label="muster station")
        _leak(axes, at)
        _plan(axes, f"{time_s} s: {title}", walls)
    for axes in panels[:2]:
        axes.set_xlabel("")
    _key(canvas, gas, panels[1], "Gas, % by volume")
    _key(canvas, heat, panels[3], "Heat, kW/m²")
    _legend(canvas, 7)
    return canvas


def fires() -> Figure:
    at = [6, 10.5, 1.5]
    leak = {"rate_kg_s": 2, "at": at, "wind_m_s": 1, "ignition_s": 0, "duration_s": 10}
    canvas, panels = _figure(1, 2, 2.8, sharey=True)
    for axes, title, walls in zip(
        panels, ("In the open", "With a wall"), ([], [(14, 0, 14.2, 20)]), strict=True
    ):
        heat = _heat(axes, play(_steel(walls, high_m=10), leak, _GRID), 5)
        _leak(axes, at)
        _plan(axes, title, walls)
    _key(canvas, heat, panels, "Heat, kW/m²")
    _legend(canvas, 1)
    return canvas


def gas_and_smoke() -> Figure:
    walls, at = [(22, 0, 22.2, 13), (4, 0, 22, 0.2)], [8, 6.5, 1.5]
    steel = np.concatenate([_steel(walls, high_m=6), box((0, 0, 6), (40, 20, 6.2))])
    leak = {"rate_kg_s": 2, "at": at, "wind_m_s": 2, "duration_s": 65}
    results = play(steel, leak, _GRID)
    with scratch() as folder:
        results.write(folder / "results")
        with np.load(folder / "results" / "effects.npz") as effects:
            spots, wind = effects["wind_at"], effects["wind_m_s"]
    low = spots[:, 2] < 3
    canvas, (axes,) = _figure(1, 1, 4.7)
    _key(canvas, _gas(axes, results, 60), axes, "Gas, % by volume")
    arrows = axes.quiver(*spots[low, :2].T, *wind[low, :2].T, color="#51606e", width=0.003, scale=45)
    axes.quiverkey(arrows, 0.86, 1.03, 2, "wind of 2 m/s", labelpos="E")
    _leak(axes, at)
    _plan(axes, "After 60 s, at 1.5 m above the floor", walls)
    _legend(canvas, 1)
    return canvas


def evacuation() -> Figure:
    times_s = np.arange(0.0, 3601, 5)
    outside = np.full(len(times_s), 10.0)
    canvas, (axes,) = _figure(1, 1, 3.6)
    for shut_s, colour, label in (
        (np.inf, BLOCKED, "the dampers fail"),
        (10.0, SECONDARY, "they shut in 10 s"),
    ):
        inside = inside_concentration(times_s, outside, outside, shut_s, 6.0, 0.35)
        lost_min = np.interp(2.5, inside, times_s) / 60
        axes.plot(times_s / 60, inside, color=colour, label=f"inside, if {label}")
        axes.plot(lost_min, 2.5, "o", color=colour)
        axes.text(lost_min + 0.5, 1.7, f"lost after {lost_min:.0f} min", color=colour)
    axes.plot(times_s / 60, outside, color="#8795a1", label="outside")
    axes.axhline(2.5, color=INK, linestyle=":", label="half the lower flammable limit")
    axes.set(xlim=(0, 60), ylim=(0, 10.5), xlabel="Time, minutes", ylabel="Methane, % by volume")
    _legend(canvas, 4)
    return canvas


def fault_trees() -> Figure:
    with scratch() as folder:
        path = init_study(folder / "tree", "fatality-tree")
        gates = {gate["tag"]: gate for gate in tomllib.loads(path.read_text("utf-8"))["gates"]}
        curves = [fault_tree(path, phases=phases).curve for phases in (False, True)]
    canvas, (tree, axes) = _figure(1, 2, 4.4, width_ratios=[3, 2])
    rows = iter(range(100))

    def draw(tag: str, depth: int) -> float:
        """Events take one row each, and a gate stands level with the middle of its inputs."""
        below = [draw(one, depth + 1) for one in gates[tag]["inputs"]] if tag in gates else []
        row = float(np.mean(below)) if below else next(rows)
        for one in below:
            tree.plot(depth + np.array([0, 0.55, 0.55, 1]), [row, row, one, one], color="#8795a1")
        text = f"{tag}\n{gates[tag]['logic'].upper()}" if below else tag
        style = {"boxstyle": "round", "facecolor": "#dff0fc" if below else "white", "edgecolor": INK}
        tree.text(depth, row, text, ha="center", va="center", fontsize=8, bbox=style)
        return row

    draw("Death", 0)
    tree.invert_yaxis()
    tree.set_axis_off()
    for curve, style, label in zip(curves, "-:", ("as in the paper", "with --phases"), strict=True):
        axes.plot(curve["time_s"], curve["large"], style, color=SECONDARY, label=label)
    axes.set(xlabel="Time from the leak, s", ylabel="Chance of death, given a large leak")
    axes.legend(frameon=False)
    return canvas


_PICTURES: dict[str, Callable[[], Figure]] = {
    draw.__name__.replace("_", "-"): draw
    for draw in (geometry, crowds, static_risk, accidents, fires, gas_and_smoke, evacuation, fault_trees)
}

if __name__ == "__main__":
    for name in sys.argv[1:] or _PICTURES:
        _PICTURES[name]().savefig(Path(__file__).with_name(f"{name}.png"), dpi=110)
