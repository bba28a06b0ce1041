"""Small models and studies that tests in several packages share."""

import os
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
from musterline.cli.app import app
from musterline.geometry.layout.structure import flight
from musterline.geometry.solids import box, placed, tube
from musterline.verification.rooms import region, study_of, walled, write_study, write_toml
from typer.testing import CliRunner

__all__ = ["box", "placed", "region", "study_of", "tube", "walled", "write_study", "write_toml"]

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-P", "-m", "musterline.cli"]
METHANE = {
    "tag": "S1",
    "pressure_bara": 50,
    "temperature_c": 14.85,
    "molar_mass_g_mol": 16.043,
    "heat_capacity_ratio": 1.31,
    "liquid_density_kg_m3": 800,
}
# A ring of 2 m corridors. The station is at its east side.
RING = (0, 0, 20, 2), (0, 0, 2, 12), (0, 10, 20, 12), (18, 0, 20, 12), (20, 0, 24, 2)
RING_STATION = region((22, 0, 24, 2), tag="MUSTER")


def known_fault(reason):
    """Marks a test whose bound the model misses. It fails once the bound is met, and on any other error."""
    return pytest.mark.xfail(reason=reason, strict=True, raises=AssertionError)


def lacking(what):
    assert not os.environ.get("MUSTERLINE_TEST_ALL"), f"{what} is not installed"
    pytest.skip(f"{what} is not installed")


def needs(program):
    if not shutil.which(program):
        lacking(program)
    return program


def sample(name):
    path = ROOT.parent / "shared" / "samples" / name
    if not path.exists():
        pytest.skip(f"the sample {name} is absent")
    return path


def cli(*arguments, code=0):
    """Run a command in this process, and return all that it printed."""
    result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == code, result.output
    return result.output


def edit(path, old, new):
    text = path.read_text(encoding="utf-8")
    assert old in text
    path.write_text(text.replace(old, new, 1), encoding="utf-8")


def contents(folder):
    return {str(path.relative_to(folder)): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def muster(triangles, **keys):
    with study_of(triangles, **keys) as study:
        return study.muster()


def walk(triangles, start, end, **keys):
    """The row of people.csv of one person, who goes from a point to a square metre round another."""
    station = region((end[0] - 0.5, end[1] - 0.5, end[0] + 0.5, end[1] + 0.5), end[2], tag="END")
    return muster(triangles, people=[{"at": list(start)}], muster_stations=[station], **keys).people.iloc[0]


def two_decks():
    """A stair along the north side joins a deck at 0 and a deck at 3 m, which lies over its east half."""
    return np.concatenate(
        [box((0, 0, -0.2), (16, 8, 0)), box((8, 0, 2.8), (16, 8, 3)), *flight((4, 7, 0), (8, 7, 3), 1.2)]
    )


def module_study(**keys):
    """The keys of a 20 by 10 m module with one gas section, from which a corridor leads to a station."""
    section = {"tag": "P1", "area": "MOD", "stream": "S1", "phase": "gas", "inventory": "V1"}
    return {
        "areas": [{"tag": "MOD", "min": [0, 0, 0], "max": [20, 10, 5], "manning": 3, "gas_detectors": 6}],
        "muster_stations": [region((76, 4, 80, 6), tag="MUSTER")],
        "streams": [METHANE],
        "sections": [{**section, "frequencies_per_year": [5e-3, 6e-4, 1e-4]}],
        "inventories": [{"tag": "V1", "gas_kg": 500}],
        "muster": {"delay_s": 60},
        **keys,
    }


MODULE = walled((0, 0, 20, 10), (20, 4, 80, 6))
