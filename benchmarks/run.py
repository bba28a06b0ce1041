"""Run the benchmarks, each in a process of its own, and print them as a table.

python benchmarks/run.py [NAME ...]
"""

import subprocess
import sys
from pathlib import Path

from measure import command, reference

NAMES = (
    "demo",
    "commands",
    "installation",
    "large_models",
    "plant",
    "crowds",
    "samples",
    "accidents",
    "measures",
    "dispersion",
    "intervals",
    "long_runs",
    "trees",
)

if __name__ == "__main__":
    with reference() as study:
        # Compiles the kernels.
        command("simulate", study, "--releases", 200, "--out", study.parent / "out")
    print("| what | measured | target | beside it |\n|---|---|---|---|", flush=True)
    for name in sys.argv[1:] or NAMES:
        script = Path(__file__).with_name(f"{name}.py")
        subprocess.run([sys.executable, "-W", "ignore", script], check=True)
