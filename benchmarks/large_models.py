"""A million triangles, and the reference installation ten times over."""

import os
import tomllib

import numpy as np
import trimesh
from measure import peak_gb, reference, row, seconds
from musterline.geometry.solids import tube
from musterline.study import load_study
from musterline.verification.rooms import write_toml

APART_M = 60.0


def check_then_muster(folder, triangles, **keys):
    """From a GLB file with nothing cached: seconds to `check`, seconds to muster, and the peak memory."""
    os.environ["MUSTERLINE_CACHE"] = str(folder / f"cache-{len(triangles)}")
    faces = np.arange(3 * len(triangles)).reshape(-1, 3)
    trimesh.Trimesh(triangles.reshape(-1, 3), faces, process=False).export(folder / "model.glb")
    with peak_gb() as peak:
        study = load_study(
            write_toml(folder / "large.toml", {"geometry": {"files": ["model.glb"], "up": "z"}, **keys})
        )
        return seconds(study.check), seconds(study.muster), peak


def copies(places, count):
    def moved(place, k):
        keys = {
            key: np.add(place[key], [0, k * APART_M, 0]).tolist() for key in ("min", "max") if key in place
        }
        keys |= {"polygon": np.add(place["polygon"], [0, k * APART_M]).tolist()} if "polygon" in place else {}
        return place | keys | {"tag": f"{place['tag']}{k}"}

    return [moved(place, k) for k in range(count) for place in places]


with reference() as path:
    study = load_study(path)
    study.muster()
    model, keys = (
        study._steps.installation.structure.model.solid_triangles(),
        tomllib.loads(path.read_text("utf-8")),
    )
    sizes = {}
    for count in (1, 10):
        triangles = np.concatenate([np.add(model, [0, k * APART_M, 0]) for k in range(count)])
        sizes[count] = check_then_muster(
            path.parent, triangles, **{key: copies(keys[key], count) for key in ("areas", "muster_stations")}
        )
    shown = {
        count: f"{check:.1f} s, {muster:.2f} s, {peak[0]:.2f} GB"
        for count, (check, muster, peak) in sizes.items()
    }
    row("Ten installations: `check`, muster, memory", shown[10], "in proportion", f"one: {shown[1]}")

    rng = np.random.default_rng(1)
    starts = rng.uniform([120, -12, 0], [164, 8, 0.8], (22_000, 3)) + np.outer(
        rng.choice([22.5, 26.5, 31], 22_000), [0, 0, 1]
    )
    pipes = [tube(start, start + np.eye(3)[rng.integers(2)] * 4, 0.06) for start in starts]
    triangles = np.concatenate([model, *pipes])
    check_s, _, peak = check_then_muster(
        path.parent, triangles, areas=keys["areas"], muster_stations=keys["muster_stations"]
    )
    row(f"`check` of {len(triangles):,} triangles", f"{check_s:.0f} s, {peak[0]:.1f} GB", "60 s, 3 GB")
