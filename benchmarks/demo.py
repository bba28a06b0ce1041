"""`make demo` as on a fresh machine: a clean clone, with nothing installed, compiled or cached."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from measure import peak_gb, row, seconds

with tempfile.TemporaryDirectory() as name:
    clone = Path(sys.argv[1] if sys.argv[1:] else name) / "musterline"
    subprocess.run(["git", "clone", "--quiet", Path(__file__).parent.parent, clone], check=True)
    fresh = {key: value for key, value in os.environ.items() if key != "PYTHONPATH"}
    fresh |= {"MUSTERLINE_CACHE": str(clone.parent / "cache"), "PIP_NO_CACHE_DIR": "1"}

    def make(target):
        subprocess.run(["make", target], cwd=clone, env=fresh, check=True, stdout=sys.stderr)

    with peak_gb() as peak:
        install_s, run_s = seconds(lambda: make(".venv/.product")), seconds(lambda: make("demo"))
    size_mb = (clone / "demo" / "results" / "report.html").stat().st_size / 1e6
row("`make demo`", f"{install_s + run_s:.0f} s, {peak[0]:.1f} GB", "360 s", f"installing: {install_s:.0f} s")
row("its report", f"{size_mb:.1f} MB", "25 MB")
