"""The Open-PSA trees in the folder that MUSTERLINE_TREES names, beside SCRAM where it is installed."""

import os
import shutil
import subprocess
from functools import partial
from pathlib import Path

from measure import row, seconds
from musterline.study import fault_tree

if "MUSTERLINE_TREES" not in os.environ:
    row("Fault trees", "not run: MUSTERLINE_TREES names no folder")
    raise SystemExit
for path in sorted(Path(os.environ["MUSTERLINE_TREES"]).glob("*.xml")):
    peer = partial(
        subprocess.run,
        ["scram", "--bdd", "--probability", "true", "--importance", "true", path],
        capture_output=True,
        check=True,
    )
    beside = (
        f"SCRAM, one time: {seconds(peer, 3):.2f} s" if shutil.which("scram") else "SCRAM is not installed"
    )
    spent_s = seconds(partial(fault_tree, path, points=1000), 3)
    row(f"{path.name} at 1000 times, with cut sets and importance", f"{spent_s:.2f} s", "1 s", beside)
