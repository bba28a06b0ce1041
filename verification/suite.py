"""`musterline verify`: every case in one table, and the page that shows it."""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass

import pandas as pd

from ..core.errors import InputError
from ..core.progress import Progress
from ..study.limits import MAX_RUNS, check_range
from .accident_cases import accident_checks
from .checks import Check
from .corridor import corridor_checks, falling_flow_check
from .dispersion_cases import dispersion_checks
from .imo import imo_checks
from .measured_cases import blowdown_checks, jet_fire_checks, pool_fire_checks
from .reference import reference_checks
from .static_cases import static_checks
from .tree_cases import fatality_tree_checks, maintenance_checks


@dataclass(frozen=True)
class _Group:
    checks: Callable[[int], Iterable[Check]]  # given the number of seeds
    basis: str


_GROUPS = {
    "IMO tests": _Group(
        lambda seeds: [*imo_checks(seeds), falling_flow_check()],
        "The twelve tests of MSC.1/Circ.1533, as the FDS+Evac guide restates them (second-hand). Each "
        "starts from a mesh and a study file, with the default crowd parameters. Doors and stairs are held "
        "to IMO's design flows, so tests 4 and 9 verify that rule and do not predict the flow.",
    ),
    "Corridor speeds": _Group(
        lambda _: corridor_checks(),
        "Measured in a 1.8 m corridor (Forschungszentrum Jülich's pedestrian data archive, second-hand). "
        "The time gap between walkers is calibrated on these, so this is no independent validation.",
    ),
    "Reference installation": _Group(
        lambda _: reference_checks(),
        "Pathfinder's times in the Aalborg thesis. "
        "The layout was reconstructed to its distances, so this is no independent validation.",
    ),
    "Static risk": _Group(
        lambda _: static_checks(),
        "Closed forms, the worked examples of Bain, Celnik and Korneliussen, and rates computed with "
        "Sandia's HyRAM+ 6.1.",
    ),
    "Accident physics": _Group(
        lambda _: accident_checks(),
        "OPHRA's appendices, closed forms, and a public worked example of Chamberlain's flame "
        "(second-hand). These verify the equations, not that they describe real accidents.",
    ),
    "Gas and poison": _Group(
        lambda _: dispersion_checks(),
        "Closed forms, published check values, and free methane jets computed with Sandia's HyRAM+ 6.1. "
        "The gas cases "
        "are design accidents, read by probes. No measurement in an offshore module is among them.",
    ),
    "Validation against measurements": _Group(
        lambda _: [*jet_fire_checks(), *pool_fire_checks(), *blowdown_checks()],
        "Design accidents, read by probes, beside measured fires and blowdowns (all second-hand). "
        "The jet's length and radiated share are fitted to the Spadeadam tests, and LNG's emissive power to "
        "Montoir and Phoenix, so those rows are no independent test. Nothing is fitted to the diesel pools. "
        "The "
        "blowdowns use discharge coefficients that HydDown fitted. A probe reads the surface that gets most, "
        "and a gauge faces one way. All the fires were in the open: no flame among steel is validated.",
    ),
    "Maintenance leaks": _Group(
        lambda _: maintenance_checks(),
        "The case study of Zhen, Vinnem, Peng and Huang. "
        "[Fault trees](fault-trees.md) lists the departures from it.",
    ),
    "Fatality tree": _Group(
        lambda _: fatality_tree_checks(),
        "The tree in Eksploatacja i Niezawodnosc 17(4), 2015, recomputed with two misprinted rows corrected.",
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
        rows += [{"group": title, **asdict(check)} for check in _GROUPS[title].checks(seeds)]
    table = pd.DataFrame(rows)
    table["result"] = table.pop("passed").map({True: "pass", False: "FAIL"})
    return table


def verification_page(table: pd.DataFrame) -> str:
    lines = [
        "# Verification",
        "",
        "Written by `musterline verify --page FILE`. "
        f"{(table['result'] == 'pass').sum()} of {len(table)} checks pass.",
    ]
    for title, rows in table.groupby("group", sort=False):
        lines += ["", f"## {title}", "", _GROUPS[str(title)].basis, ""]
        lines += ["| case | expected | computed | tolerance | result |", "|---|---|---|---|---|"]
        lines += [f"| {' | '.join(row)} |" for row in rows.drop(columns="group").itertuples(index=False)]
    return "\n".join([*lines, ""])
