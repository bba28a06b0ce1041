"""The reference installation: navmesh, muster, ranking and the whole run."""

import subprocess
import sys

from measure import command, peak_gb, reference, row, seconds
from musterline.geometry.navmesh.pipeline import build_navmesh
from musterline.study import load_study

bare_s = seconds(lambda: subprocess.run([sys.executable, "-c", ""], check=True), 5)
row("`--help`", f"{seconds(lambda: command('--help'), 5):.2f} s", "0.5 s", f"Python alone: {bare_s:.2f} s")
with reference() as path:
    with peak_gb() as peak:
        study = load_study(path)
        built = study._steps.installation
        triangles = built.structure.model.solid_triangles()
        navmesh_s = seconds(lambda: build_navmesh(triangles, built.structure.body), 3)
        muster_s, results = seconds(study.muster, 3), study.muster()
    row(f"Navmesh of {len(triangles):,} triangles", f"{navmesh_s:.1f} s", "10 s")
    row(
        "Muster and four scenarios, with all tables",
        f"{muster_s:.2f} s",
        "2 s",
        f"real time: {results.summary['muster_time_s']:.0f} s",
    )
    row("Memory for both", f"{peak[0]:.2f} GB", "1.5 GB")
    passages = len(built.site.passages.all)
    routes_s = seconds(lambda: command("routes", path, "--out", path.parent / "out"))
    row(f"`routes`, ranking {passages} passages", f"{routes_s:.0f} s", "30 s")
    row(
        "`run`, with film and report",
        f"{seconds(lambda: command('run', path, '--out', path.parent / 'out')):.0f} s",
        "120 s",
    )
