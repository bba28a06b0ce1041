"""`musterline verify`: every case in one table, and the page that shows it."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass

import pandas as pd

from ..core.errors import InputError
from ..core.progress import Progress
from ..study.limits import MAX_RUNS, check_range
from .accident_cases import accident_checks
from .checks import NOT_MET, PASS, Check
from .corridor import corridor_checks, falling_flow_check
from .dispersion_cases import dispersion_checks
from .imo import imo_checks
from .measured_cases import blowdown_checks, jet_fire_checks, pool_fire_checks
from .reference import reference_checks
from .static_cases import static_checks
from .tree_cases import fatality_tree_checks, maintenance_checks

COLUMNS = ["case", "expected", "computed", "tolerance", "result"]


@dataclass(frozen=True)
class _Group:
    checks: Callable[[int], Iterable[Check]]  # given the number of seeds
    basis: str


_GROUPS = {
    "IMO tests": _Group(
        lambda seeds: [*imo_checks(seeds), falling_flow_check()],
        "These are IMO's twelve tests for evacuation programs, from MSC.1/Circ.1533, as the FDS+Evac guide "
        "gives them (second-hand). Each test starts from a 3D model and a study file, and uses the default "
        "crowd parameters. Musterline limits doors and stairs to IMO's design flows. Tests 4 and 9 "
        "therefore show that this limit works. They do not show that the model predicts the flow.",
    ),
    "Corridor speeds": _Group(
        lambda _: corridor_checks(),
        "The expected speeds were measured in a corridor 1.8 m wide (Forschungszentrum Jülich's pedestrian "
        "data archive, second-hand). The time gap that walkers keep is calibrated on these speeds, so this "
        "is not an independent validation.",
    ),
    "Reference installation": _Group(
        lambda _: reference_checks(),
        "The expected times are those that the program Pathfinder gave in the Aalborg thesis. Each row is "
        "for one area of the `three-platform` example. That example was laid out to match the thesis's "
        "walking distances, so this is not an independent validation.",
    ),
    "Static risk": _Group(
        lambda _: static_checks(),
        "The expected values come from exact formulas, from the worked examples of Bain, Celnik and "
        "Korneliussen, and from Sandia's program HyRAM+ 6.1. The Ishigami function is a standard test of "
        "sensitivity indices, whose exact answers are known.",
    ),
    "Accident physics": _Group(
        lambda _: accident_checks(),
        "The expected values come from the appendices of the OPHRA report, from exact formulas, and from a "
        "public worked example of Chamberlain's flame model (second-hand). They show that the equations are "
        "solved correctly. They do not show that the equations describe real accidents.",
    ),
    "Gas and poison": _Group(
        lambda _: dispersion_checks(),
        "The expected values come from exact formulas, from published check values, and from free jets of "
        "methane that were computed with Sandia's HyRAM+ 6.1. The gas cases are simulated as design "
        "accidents, and read by probes. None of them is a measurement in an offshore module. The solver "
        "scales each cloud to the right total mass. The rows of gas accounted for therefore check only the "
        "bookkeeping, and the duct checks the solver.",
    ),
    "Validation against measurements": _Group(
        lambda _: [*jet_fire_checks(), *pool_fire_checks(), *blowdown_checks()],
        "Measured fires and blowdowns (all second-hand) are simulated as design accidents, and read by "
        "probes. The jet's length and radiated share are fitted to the Spadeadam tests, and the radiation "
        "from LNG flames to the Montoir and Phoenix tests. Those rows are therefore not an independent "
        "test. Nothing is fitted to the diesel pools. The blowdowns use discharge coefficients that were "
        "fitted for the program HydDown. A probe faces the way in which it receives most heat, but a real "
        "gauge has a fixed direction. All the fires were in the open, so flames among walls and equipment "
        "are not validated.",
    ),
    "Maintenance leaks": _Group(
        lambda _: maintenance_checks(),
        "The expected values come from the case study of Zhen, Vinnem, Peng and Huang. [Fault "
        "trees](../models/fault-trees.md#maintenance-leaks) lists where Musterline differs from their paper.",
    ),
    "Fatality tree": _Group(
        lambda _: fatality_tree_checks(),
        "This is the fault tree of a paper in Eksploatacja i Niezawodnosc 17(4), 2015. Two rows of the "
        "paper's table are misprinted, so the expected values were calculated again with those rows "
        "corrected.",
    ),
}


def run_cases(only: str, seeds: int, progress: Progress) -> pd.DataFrame:
    """The groups whose title holds `only`."""
    check_range("seeds", seeds, 2, MAX_RUNS)
    titles = [title for title in _GROUPS if only.casefold() in title.casefold()]
    if not titles:
        raise InputError(f"--only: no group's title holds '{only}'. Choose from: {', '.join(_GROUPS)}.")
    rows = []
    for title in titles:
        progress(title)
        rows += [
            {"group": title, **asdict(check), "result": check.result}
            for check in _GROUPS[title].checks(seeds)
        ]
    return pd.DataFrame(rows)


def known_faults(table: pd.DataFrame) -> list[str]:
    """A sentence or two for each check that is not met."""
    not_met = table[table["result"] == NOT_MET]
    return [f"Not met: {row.case!s}. {row.known_fault!s}" for row in not_met.itertuples()]


def verification_page(table: pd.DataFrame) -> str:
    lines = [
        "# Verification",
        "",
        "Written by `musterline verify --page FILE`. "
        f"{(table['result'] == PASS).sum()} of {len(table)} checks pass, "
        f"and {(table['result'] == NOT_MET).sum()} are not met.",
        "",
        "Each row compares a result of Musterline with a value from outside the program. *Verification* "
        "shows that the equations are solved correctly. *Validation* shows that they agree with "
        "measurements. *Calibration* means that a constant was fitted to the data, so agreement with those "
        "data is not an independent test. The text above each table says where its expected values come "
        "from.",
        "",
        "A check passes if the computed value is within the tolerance. If the tolerance is `none`, the "
        "expected value is itself a range or a trend. 'A over B' means A divided by B. The "
        "[references](references.md) list the sources, and the [glossary](../start/glossary.md) explains "
        "the terms.",
        "",
        "`not met` marks a known fault of the model, whose reason is under its table. `FAIL` marks any other "
        "miss, and only that makes the command exit with 1.",
    ]
    for title, rows in table.groupby("group", sort=False):
        lines += ["", f"## {title}", "", _GROUPS[str(title)].basis, ""]
        lines += [f"| {' | '.join(COLUMNS)} |", "|---" * len(COLUMNS) + "|"]
        lines += [f"| {' | '.join(row)} |" for row in rows[COLUMNS].itertuples(index=False)]
        for fault in known_faults(rows):
            lines += ["", fault]
    return "\n".join([*lines, ""])
