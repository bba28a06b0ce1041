"""The five measures of the integrated platform, with shared luck."""

import tempfile
from pathlib import Path

from measure import command, peak_gb, row, seconds
from musterline.study import read_results

with tempfile.TemporaryDirectory() as name:
    folder = Path(name)
    command("init", folder / "study", "--example", "integrated-platform")
    with peak_gb() as memory:
        spent_s = seconds(
            lambda: command("measures", folder / "study", "--workers", 2, "--out", folder / "out")
        )
    results = read_results(folder / "out")
table = results.measures
row(
    f"{len(table)} measures of the integrated platform, {len(results.accidents):,} releases each",
    f"{spent_s:.0f} s, {memory[0]:.1f} GB",
    "600 s, 3 GB",
    f"{table['within_noise'].sum()} are within the noise",
)
