"""Ventilation and the steady gas cloud of a module, by OpenFOAM's simpleFoam with k-epsilon.

Needs Debian's `openfoam` package. `python openfoam_case.py FOLDER` solves all nine cases.
"""

import hashlib
import json
import math
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
from cfd_modules import (
    DENSITY_KG_M3,
    INSIDE,
    LEAK_AT,
    LEAK_DIRECTION,
    LEAK_KG_S,
    LEAK_THRUST_N,
    LIMITS,
    MODULES,
    WIND_M_S,
    WINDS_FROM_DEG,
)

# Iterations are counted from the start. The jet begins at the wind's last sample.
WIND_SAMPLES = range(90, 121, 10)
JET_SETTLED = 540
LEAK_SAMPLES = range(560, 661, 20)

MARGIN_M = np.cumsum(1.35 ** np.arange(9))  # cells grow from 1 m and end 40 m from the module
TURBULENCE_INTENSITY = 0.1
TURBULENCE_LENGTH_M = 3.0
SCHMIDT = 0.7
GAS_M3_S = LEAK_KG_S / DENSITY_KG_M3
BALANCE_TOLERANCE = 0.05

SCHEMES = """
ddtSchemes { default steadyState; }
gradSchemes { default Gauss linear; limited cellLimited Gauss linear 1; }
divSchemes
{
    default none;
    div(phi,U) bounded Gauss linearUpwind limited;
    div(phi,gas) bounded Gauss GAS_SCHEME;
    div(phi,k) bounded Gauss upwind;
    div(phi,epsilon) bounded Gauss upwind;
    div((nuEff*dev2(T(grad(U))))) Gauss linear;
}
laplacianSchemes { default Gauss linear orthogonal; }
interpolationSchemes { default linear; }
snGradSchemes { default orthogonal; }
"""

SOLUTION = """
solvers
{
    p { solver GAMG; smoother GaussSeidel; tolerance 1e-8; relTol 0.1; }
    "(U|k|epsilon)" { solver smoothSolver; smoother symGaussSeidel; tolerance 1e-9; relTol 0.1; }
    gas { solver PBiCGStab; preconditioner DILU; tolerance 1e-9; relTol 0.1; }
}
SIMPLE { consistent yes; }
relaxationFactors { equations { U 0.9; k 0.8; epsilon 0.8; gas 0.99; } }
"""


class Grid:
    """A rectilinear grid with faces on all box faces, and its air cells in OpenFOAM's order."""

    def __init__(self, boxes):
        self.lines = []
        for axis in range(3):
            metres = np.arange(INSIDE[0][axis], INSIDE[1][axis] + 1)
            core = np.union1d(metres, [corner[axis] for box in boxes for corner in box])
            self.lines.append(np.concatenate([core[0] - MARGIN_M[::-1], core, core[-1] + MARGIN_M]))
        centres = self.cells([(line[1:] + line[:-1]) / 2 for line in self.lines])
        sizes = self.cells([np.diff(line) for line in self.lines])
        air = ~np.any([within(centres, box) for box in boxes], axis=0)
        self.air_labels = np.flatnonzero(air)
        self.centres = centres[air]
        self.volumes = sizes[air].prod(axis=1)

    @staticmethod
    def cells(per_axis):
        # blockMesh counts along x first, and subsetMesh keeps that order.
        return np.stack([a.ravel(order="F") for a in np.meshgrid(*per_axis, indexing="ij")], axis=1)


def within(points, box):
    return np.all((points > box[0]) & (points < box[1]), axis=1)


def listed(values):
    return "(" + " ".join(str(value) for value in values) + ")"


def write(path, body, kind="dictionary"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(f"FoamFile {{ version 2.0; format ascii; class {kind}; object {path.name}; }}\n{body}\n")


def read(path, after=""):
    """The first list of numbers that follows the text `after` in an OpenFOAM file."""
    text = path.read_text()
    numbers = re.search(r"\d+\s*\(([^)]*)\)", text[text.index(after) :])
    return np.array(numbers[1].split(), dtype=float)


def run(case, *command):
    environment = {"WM_PROJECT_DIR": "/usr/share/openfoam", **os.environ, "PWD": str(case)}
    log = case / f"{command[0]}.log"
    with log.open("a") as output:
        done = subprocess.run(["nice", *command], cwd=case, env=environment, stdout=output, stderr=output)
    if done.returncode:
        raise RuntimeError(f"{command[0]} failed: see {log}")


def write_control(case, end, write_every, functions=""):
    write(
        case / "system/controlDict",
        f"""
        application simpleFoam; startFrom latestTime; stopAt endTime; endTime {end}; deltaT 1;
        writeControl timeStep; writeInterval {write_every}; writeFormat ascii; writePrecision 8;
        {functions}
        """,
    )


def write_schemes(case, gas="limitedLinear 1"):
    write(case / "system/fvSchemes", SCHEMES.replace("GAS_SCHEME", gas))


def iterate(case, end, write_every, functions=""):
    write_control(case, end, write_every, functions)
    run(case, "simpleFoam")


def make_mesh(case, grid):
    x, y, z = ((line[0], line[-1]) for line in grid.lines)
    corners = [(x[i], y[j], height) for height in z for i, j in ((0, 0), (1, 0), (1, 1), (0, 1))]
    counts = [len(line) - 1 for line in grid.lines]
    # A grading section for every cell puts each grid line exactly where it is wanted.
    grading = [listed(f"({width} 1 1)" for width in np.diff(line)) for line in grid.lines]
    write(
        case / "system/blockMeshDict",
        f"""
        vertices {listed(map(listed, corners))};
        blocks (hex (0 1 2 3 4 5 6 7) {listed(counts)} simpleGrading {listed(grading)});
        boundary
        (
            far {{ type patch; faces ((0 4 7 3) (1 2 6 5) (0 1 5 4) (3 7 6 2) (0 3 2 1) (4 5 6 7)); }}
            solid {{ type wall; faces (); }}
        );
        """,
    )
    # The meshing tools refuse to start without the solver's settings.
    write_control(case, end=1, write_every=1)
    write_schemes(case)
    write(case / "system/fvSolution", SOLUTION)
    run(case, "blockMesh")
    write(case / "constant/polyMesh/sets/air", listed(grid.air_labels), "cellSet")
    run(case, "subsetMesh", "air", "-patch", "solid", "-overwrite")


def write_field(path, dimensions, value, far, solid):
    write(
        path,
        f"""
        dimensions [{dimensions} 0 0 0 0];
        internalField uniform {value};
        boundaryField
        {{
            far {{ type {far}; freestreamValue uniform {value}; value uniform {value}; }}
            solid {{ type {solid}; value uniform {value}; }}
        }}
        """,
        "volVectorField" if path.name == "U" else "volScalarField",
    )


def blow_wind(case, wind_from_deg):
    angle = math.radians(wind_from_deg)
    wind = listed(round(-WIND_M_S * part, 9) for part in (math.sin(angle), math.cos(angle), 0))
    k = 1.5 * (TURBULENCE_INTENSITY * WIND_M_S) ** 2
    epsilon = 0.09**0.75 * k**1.5 / TURBULENCE_LENGTH_M
    write_field(case / "0/U", "0 1 -1", wind, "freestreamVelocity", "noSlip")
    write_field(case / "0/p", "0 2 -2", 0, "freestreamPressure", "zeroGradient")
    write_field(case / "0/k", "0 2 -2", k, "freestream", "kqRWallFunction")
    write_field(case / "0/epsilon", "0 2 -3", epsilon, "freestream", "epsilonWallFunction")
    write_field(case / "0/nut", "0 2 -1", 0, "calculated", "nutkWallFunction")
    write(case / "constant/transportProperties", "transportModel Newtonian; nu 1.5e-5;")
    write(
        case / "constant/turbulenceProperties",
        "simulationType RAS; RAS { RASModel kEpsilon; turbulence on; }",
    )
    # Two runs, because saving fields costs more than iterating and the early ones are not wanted.
    iterate(case, WIND_SAMPLES[0], write_every=WIND_SAMPLES[0])
    iterate(case, WIND_SAMPLES[-1], write_every=WIND_SAMPLES.step)
    return [case / str(step) for step in WIND_SAMPLES]


def leak_source(kind, field, amount):
    return f"""
        leak
        {{
            type {kind}SemiImplicitSource; selectionMode points; points ({listed(LEAK_AT)});
            volumeMode absolute; injectionRateSuSp {{ {field} ({amount} 0); }}
        }}
        """


def release_gas(case):
    # simpleFoam's equations are divided by the density, so the thrust is too.
    thrust = listed(LEAK_THRUST_N / DENSITY_KG_M3 * part for part in LEAK_DIRECTION)
    write(case / "constant/fvOptions", leak_source("vector", "U", thrust))
    write_field(case / f"{WIND_SAMPLES[-1]}/gas", "0 0 0", 0, "freestream", "zeroGradient")
    functions = f"""
        functions
        {{
            gas
            {{
                type scalarTransport; libs ("libsolverFunctionObjects.so"); field gas;
                alphaD 1; alphaDt {1 / SCHMIDT}; writeControl writeTime;
                fvOptions {{ {leak_source("scalar", "gas", GAS_M3_S)} }}
            }}
        }}
        """
    iterate(case, JET_SETTLED, JET_SETTLED, functions)
    # limitedLinear keeps the gas bounded through the jet's rough start, but it never settles and lets
    # 3-7% more gas out than was released. The figures are therefore taken with linearUpwind.
    write_schemes(case, gas="linearUpwind limited")
    iterate(case, LEAK_SAMPLES[-1], LEAK_SAMPLES.step, functions)
    return [case / str(step) for step in LEAK_SAMPLES]


def air_changes_per_hour(saved, grid, owner, neighbour):
    inside = within(grid.centres, INSIDE)
    # A face's flux runs from its owner to its neighbour. The plates leave only the four sides open.
    inward = inside[neighbour].astype(int) - inside[owner[: len(neighbour)]]
    inflow = np.maximum(inward * read(saved / "phi", "internalField"), 0).sum()
    return 3600 * inflow / grid.volumes[inside].sum()


def cloud(saved, grid, owner, neighbour):
    """Flammable volume, peak share, and the gas that leaves the domain over the gas released."""
    gas = read(saved / "gas", "internalField")
    share = gas / (1 + gas)
    flammable = grid.volumes[(share >= LIMITS[0]) & (share <= LIMITS[1])].sum()
    outflow = np.maximum(read(saved / "phi", "boundaryField"), 0)
    # The far boundary's faces come straight after the internal ones.
    leaving = outflow @ gas[owner[len(neighbour) :][: len(outflow)]]
    return flammable, share.max(), leaving / GAS_M3_S


def change(samples):
    # Highest less lowest, so that an oscillation shows as well as a drift.
    return float(np.ptp(samples) / np.mean(samples)) if np.any(samples) else 0.0


def compute(boxes, wind_from_deg, case):
    grid = Grid(boxes)
    make_mesh(case, grid)
    faces = [read(case / "constant/polyMesh" / name).astype(int) for name in ("owner", "neighbour")]
    air_changes = [air_changes_per_hour(saved, grid, *faces) for saved in blow_wind(case, wind_from_deg)]
    flammable, peak, balance = np.transpose([cloud(saved, grid, *faces) for saved in release_gas(case)])
    if abs(balance.mean() - 1) > BALANCE_TOLERANCE:
        raise RuntimeError(f"{balance.mean():.0%} of the released gas leaves the domain in {case}")
    return {
        "air_changes_per_hour": float(np.mean(air_changes)),
        "flammable_m3": float(flammable.mean()),
        "peak_share": float(peak.mean()),
        "gas_out_over_in": float(balance.mean()),
        "air_changes_change": change(air_changes),
        "flammable_change": change(flammable),
        "wind_iterations": WIND_SAMPLES[-1],
        "leak_iterations": LEAK_SAMPLES[-1] - WIND_SAMPLES[-1],
        "cells": len(grid.volumes),
    }


def solve(boxes, wind_from_deg, folder) -> dict:
    """Air changes by the wind alone, then the leak's flammable volume in and around the module.

    Figures are means over WIND_SAMPLES or LEAK_SAMPLES, and each `..._change` is the range of those
    samples as a share of their mean. A result already in `folder` is reused.
    """
    leak = (LEAK_AT, LEAK_DIRECTION, LEAK_KG_S, LEAK_THRUST_N, DENSITY_KG_M3, LIMITS)
    inputs = (np.asarray(boxes, dtype=float).tolist(), float(wind_from_deg), WIND_M_S, INSIDE, leak)
    key = hashlib.sha256(json.dumps(inputs).encode() + Path(__file__).read_bytes()).hexdigest()[:16]
    case = Path(folder).resolve() / key
    kept = case.with_suffix(".json")
    if not kept.exists():
        shutil.rmtree(case, ignore_errors=True)  # an interrupted run would be continued by mistake
        kept.write_text(json.dumps(compute(boxes, wind_from_deg, case), indent=2))
    return json.loads(kept.read_text())


if __name__ == "__main__":
    for name, module in MODULES.items():
        for wind in WINDS_FROM_DEG:
            print(name, wind, solve(module, wind, sys.argv[1]), flush=True)
