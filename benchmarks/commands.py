"""What a user waits for: whole commands, warm, beside the import of the libraries that they stand on."""

import statistics
import subprocess
import sys

from measure import command, reference, row, seconds
from musterline.geometry.solids import box
from musterline.study import load_study
from musterline.verification.rooms import region, write_study

IMPORTS = [sys.executable, "-c", "import numpy, pandas, scipy.sparse, numba, mesa"]
TURNS = 5

with reference() as example:
    out = example.parent / "out"
    lone = write_study(
        example.parent / "lone",
        box((0, 0, -0.2), (20, 10, 0)),
        people=[{"at": [1, 1, 0]}],
        muster_stations=[region((18, 0, 20, 10), tag="END")],
    )
    cases = {
        "`muster` of one person on one deck": (1.8, ["muster", lone], load_study(lone).muster),
        "`muster` of the example": (2.6, ["muster", example], load_study(example).muster),
        "`risk --samples 100000` of the example": (
            3.5,
            ["risk", example, "--samples", 100_000],
            lambda study=load_study(example): study.risk(samples=100_000),  # noqa: B008
        ),
    }
    for what, (target, arguments, inner) in cases.items():
        command(*arguments, "--out", out)
        # In turns, since the machine's speed drifts.
        turns = [
            (
                seconds(lambda: subprocess.run(IMPORTS, check=True)),
                seconds(lambda arguments=arguments: command(*arguments, "--out", out)),
            )
            for _ in range(TURNS)
        ]
        imports_s, command_s = map(statistics.median, zip(*turns, strict=True))
        row(
            what,
            f"{command_s:.1f} s, {command_s / imports_s:.2f} times the imports",
            f"{target} times",
            f"imports: {imports_s:.2f} s; the inner loop: {seconds(inner, 3):.2f} s",
        )
