"""The command that makes a new study."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option
from typer.core import TyperCommand

from .terminal import progress_bars, reporting, say, show

if TYPE_CHECKING:
    from ..study.draft.survey import Survey

_MOST_LISTED = 8


class InitCommand(TyperCommand):
    """Lets one --from take several models, which an option of Click cannot."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        spread: list[str] = []
        among_models = False
        for word in args:
            if word.startswith("-"):
                among_models = word.partition("=")[0] == "--from"
            elif among_models and spread[-1] != "--from":
                spread.append("--from")
            spread.append(word)
        return super().parse_args(ctx, spread)


def init(
    folder: Annotated[Path, Argument(metavar="DIR", help="The folder to make. Give it before --from.")],
    models: Annotated[
        list[Path] | None,
        Option("--from", metavar="MODEL...", help="Draft a study of these 3D models, with deck plans."),
    ] = None,
    units: Annotated[
        str | None, Option(metavar="UNIT", help="The models' unit: m, cm, mm, in or ft. Default: a guess.")
    ] = None,
    up: Annotated[
        str | None, Option(metavar="AXIS", help="The models' up axis: y or z. Default: a guess.")
    ] = None,
    exclude: Annotated[
        list[str] | None, Option(metavar="NAME", help="A part or layer to leave out. It may be repeated.")
    ] = None,
    example: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="three-platform (the default), integrated-platform, fatality-tree or flowline-workshop.",
        ),
    ] = None,
    workbook: Annotated[
        bool, Option("--workbook", help="Put the example's tables in one workbook, not in CSV files.")
    ] = False,
) -> None:
    """Draft a study from your own model, or make an example study to edit."""
    with reporting():
        from ..study import InputError, init_study

        if models and (example or workbook):
            raise InputError("--example and --workbook are for examples. Leave them out with --from.")
        if models:
            _draft(folder, models, units, up, exclude or [])
            return
        if units or up or exclude:
            raise InputError("--units, --up and --exclude describe a model. Name it with --from MODEL.")
        path = init_study(folder, "three-platform" if example is None else example, workbook=workbook)
        say(
            f"Wrote {path}. Next: musterline "
            + (f"run {path} --out results" if path.name == "study.toml" else f"faulttree {path}")
        )


def _draft(folder: Path, models: list[Path], units: str | None, up: str | None, exclude: list[str]) -> None:
    from ..study.draft.draft_text import remarks
    from ..study.draft.drafting import LAYERS, PARTS, STUDY, draft
    from ..study.examples import add_new_files
    from ..viewer.plans.draft import draft_plans

    with progress_bars() as progress:
        survey, files = draft(folder, models, units, up, exclude, progress)
        plans = draft_plans(survey, progress("Drawing the deck plans"))
        add_new_files(folder, plans | files)
    _print_survey(survey)
    for text in survey.model.warnings:
        say(f"Warning: {text}", "yellow", stderr=True)
    for text in remarks(survey):
        say(f"Note: {text}", "yellow")
    say(f"\nWrote {folder / STUDY}, with {PARTS}, {LAYERS} and the deck plans (plan-*.png).")
    say(f"The manning and the stations are stand-ins. Next: musterline check {folder / STUDY}")


def _print_survey(survey: "Survey") -> None:
    import pandas as pd

    from ..study.draft.draft_text import layer_table
    from ..study.draft.part_names import is_grating
    from ..viewer.tables import as_written

    for path, frame in survey.frames.items():
        say(path.name, "bold")
        for reason in frame.reasons:
            say(f"  {reason}")
    parts = survey.model.parts
    largest = sorted(parts, key=lambda part: -len(part.triangles))
    rows = [(part.name, len(part.triangles)) for part in largest]
    show("Parts", as_written(pd.DataFrame(rows, columns=["part", "triangles"]), most=_MOST_LISTED))
    show("Layers", as_written(layer_table(parts), most=_MOST_LISTED))
    decks = [(deck.tag, deck.z, *survey.floor_m2(deck)) for deck in survey.decks if not deck.roof]
    show(
        "Areas",
        as_written(pd.DataFrame(decks, columns=["area", "height, m", "reachable, m²", "cut off, m²"])),
    )
    counts = {"Door leaves": len(survey.doors), "Grating": sum(map(is_grating, parts))}
    counts |= {"Ladders": len(survey.ladders), "Stand-in stations": len(survey.stations)}
    say("\n" + " ".join(f"{name}: {count:,}." for name, count in counts.items()))
    if survey.keys["exclude"]:
        say(f"Left out: {', '.join(survey.keys['exclude'])}")
