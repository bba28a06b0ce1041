"""report.html: a single file that can be read offline and printed."""

import base64
import json
import warnings
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

from ..core.errors import InputError
from ..core.warning import warn
from ..study.inputs import INPUTS
from ..study.output.folders import add_to_results, needing_room, working_on
from ..study.output.results import Results, attachment, read_results
from ..study.output.scene import SCENE, Scene
from .options import Options
from .tables import criteria_caveat, function_totals, main_events, number, readable
from .viewing import NoGraphicsError, draw

_FILES = {"screenshot": "muster.png", "movie": "muster.mp4"}


def write_report(folder: str | PathLike[str], *, film: bool = True) -> Path:
    """Add report.html, a picture and a film to a result folder.

    Without OpenGL, the picture and the film are left out, with a warning.

    Parameters
    ----------
    folder : str or path-like
        A folder with the results of a muster or a risk calculation.
    film : bool, default True
        If false, make no film. This is faster.

    Returns
    -------
    Path
        The path of report.html.

    Raises
    ------
    InputError
        If the folder has no results of a muster or a risk calculation, cannot be written, or is in use by
        another command.
    """
    if not Path(folder).is_dir():
        read_results(folder)  # This refuses it, before a folder is made to lock.
    with working_on(Path(folder)), needing_room():
        return _write(Path(folder), film=film)


def _write(folder: Path, *, film: bool) -> Path:
    results = read_results(folder)
    if "manning" not in results.tables or "accident" in results.summary:
        raise InputError(
            f"{folder}: there is no muster or risk here to report. "
            "`musterline run` reports all, design accidents too."
        )
    pictures, note = {}, ""
    if "trajectories" in results.tables:
        try:
            pictures = draw(
                results,
                Options(),
                {kind: Path(name).suffix for kind, name in _FILES.items() if film or kind != "movie"},
            )
        except NoGraphicsError as error:
            note = f"The report has no 3D picture or film. {error}"
            warn(note)
    accidents = {}
    for tag, played in results.design_accidents.items() if not note else ():
        accidents[tag] = draw(played, Options(), {"screenshot": ".png"})["screenshot"]
    page = _page(results, pictures, accidents, note)
    add_to_results(
        folder,
        {"report.html": page.encode(), **{_FILES[kind]: data for kind, data in pictures.items()}},
    )
    return folder / "report.html"


def _page(results: Results, pictures: dict[str, bytes], accidents: dict[str, bytes], note: str) -> str:
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    from . import charts, plans, rescue_charts

    environment = Environment(
        loader=FileSystemLoader(Path(__file__).parent / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {"number": number, "base64": lambda data: base64.b64encode(data).decode()}
    record, summary = json.loads(attachment(results, INPUTS) or "{}"), results.summary
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return environment.get_template("report.html").render(
            results=results,
            summary=summary,
            tables=results.tables,
            static_pll=summary.get(
                "static_pll_per_year", summary.get("deterministic_pll_per_year", summary.get("pll_per_year"))
            ),
            scene=Scene.of(results) if attachment(results, SCENE) else None,
            pictures=pictures,
            accident_pictures=accidents,
            note=note,
            record=record,
            settings={
                key: _settings(value) for key, value in record["study"].items() if isinstance(value, dict)
            },
            lists={
                key: _rows(value)
                for key, value in record["study"].items()
                if isinstance(value, list) and value
            },
            criteria_caveat=criteria_caveat(results),
            main_events=main_events,
            charts=charts,
            plans=plans,
            rescue_charts=rescue_charts,
            function_totals=function_totals,
            readable=readable,
        )


def _exactly(value: Any) -> str:
    """Format an input value as text, without rounding."""
    if isinstance(value, dict):
        return ", ".join(f"{key} {_exactly(item)}" for key, item in value.items() if item not in ("", []))
    if isinstance(value, list):
        return (
            "["
            + ("; " if any(isinstance(item, dict) for item in value) else ", ").join(map(_exactly, value))
            + "]"
            if value
            else ""
        )
    return str(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _settings(table: dict[str, Any]) -> list[tuple[str, str]]:
    return [(key, text) for key, value in table.items() if (text := _exactly(value))]


def _rows(rows: list[dict[str, Any]]) -> tuple[list[str], list[list[str]], str]:
    """Return the columns whose values differ, their rows, and a text with the values that all rows share."""
    table = pd.DataFrame([dict(_settings(row)) for row in rows]).fillna("")
    alike = [name for name in table.columns if len(table) > 1 and table[name].nunique() == 1]
    rest = table.drop(columns=alike)
    return (
        list(rest.columns),
        rest.to_numpy().tolist(),
        "; ".join(f"{name} = {table[name].iloc[0]}" for name in alike),
    )
