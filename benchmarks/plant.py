"""A plant of 20 million triangles, mostly pipes, from its file to a navmesh and a check."""

import os
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import trimesh
from measure import command, peak_gb, row, seconds
from musterline.core.cache import cache_folder
from musterline.geometry.layout.structure import flight, handrail
from musterline.geometry.solids import box, tube
from musterline.verification.rooms import write_toml

LENGTH_M, WIDTH_M, DECKS_M = 120, 60, (0, 7, 14, 21)
PIPES_A_PART = 1000


def structure():
    for z in DECKS_M:
        yield box((0, 0, z - 0.1), (LENGTH_M, WIDTH_M, z))
        yield from handrail((0, WIDTH_M, z), (LENGTH_M, WIDTH_M, z))
        for x in range(6, LENGTH_M, 6):
            yield box((x - 0.15, 0, z - 0.8), (x + 0.15, WIDTH_M, z - 0.1))
            # The supports of the pipe racks.
            yield from (box((x - 0.1, 3, z + up - 0.2), (x + 0.1, WIDTH_M - 3, z + up)) for up in (2.8, 4.2))
        yield box((0, -2, z - 0.1), (10, 0, z))
        if z != DECKS_M[-1]:
            yield from flight((10, -1.2, z), (19, -1.2, z + 7), 1.2)
            yield box((19, -2, z + 6.9), (22, 0, z + 7))


def pipes(rng):
    """Lengths of 0.3 to 3 m. Most hang overhead, and one in fifty stands in skids on the deck."""
    start = rng.uniform([3, 3, 2.9], [LENGTH_M - 6, WIDTH_M - 6, 5.8], (PIPES_A_PART, 3))
    low = rng.random(PIPES_A_PART) < 0.02
    start[low] = start[low] // [12, 12, 99] * 12 + rng.uniform([3, 3, 0.1], [7, 7, 2], (low.sum(), 3))
    start[:, 2] += rng.choice(DECKS_M, PIPES_A_PART)
    shapes = np.array([tube((0, 0, 0), axis, 1.0) for axis in np.eye(3)])
    axes = rng.choice(3, PIPES_A_PART, p=[0.45, 0.45, 0.1])
    size = np.repeat(rng.choice([0.025, 0.05, 0.08, 0.15], PIPES_A_PART)[:, None], 3, axis=1)
    size[np.arange(PIPES_A_PART), axes] = rng.uniform(0.3, np.where(axes == 2, 1.0, 3.0))
    return (shapes[axes] * size[:, None, None] + start[:, None, None]).reshape(-1, 3, 3)


def write_plant(folder, count):
    scene, rng, total = trimesh.Scene(), np.random.default_rng(1), 0
    while total < count:
        triangles = pipes(rng) if total else np.concatenate(list(structure()))
        faces = np.arange(3 * len(triangles)).reshape(-1, 3)
        scene.add_geometry(trimesh.Trimesh(triangles.reshape(-1, 3), faces, process=False), f"part {total}")
        total += len(triangles)
    scene.export(folder / "plant.glb")
    keys = {
        "geometry": {"files": ["plant.glb"], "up": "z"},
        "areas": [
            {"tag": f"deck {z}", "min": [0, 0, z], "max": [LENGTH_M, WIDTH_M, z + 2], "manning": 5}
            for z in DECKS_M
        ],
        "muster_stations": [{"tag": "muster", "min": [0, -2, 0], "max": [5, 0, 2]}],
        # Some pockets among the skids have no way in.
        "ignored_floor": [
            {"tag": f"skid {x} {y}", "min": [x + 3, y + 3, 0], "max": [x + 10, y + 10, 30]}
            for x in range(0, LENGTH_M, 12)
            for y in range(0, WIDTH_M, 12)
        ],
    }
    write_toml(folder / "study.toml", keys)
    return total


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as name:
        folder, taken = Path(name), {}
        # Only the kernels are kept, so that no navmesh is found in the cache.
        (folder / "cache").mkdir()
        (folder / "cache" / "kernels").symlink_to(cache_folder() / "kernels")
        os.environ["MUSTERLINE_CACHE"] = str(folder / "cache")
        largest = int(sys.argv[1]) if sys.argv[1:] else 20_000_000
        for count in (largest // 10, largest):
            with ProcessPoolExecutor(1) as apart:
                total = apart.submit(write_plant, folder, count).result()
            with peak_gb() as peak:
                check_s = seconds(lambda: command("check", folder / "study.toml"))
            taken[total] = f"{check_s:.0f} s, {peak[0]:.1f} GB"
        (few, baseline), (many, measured) = taken.items()
        row(f"`check` of a plant of {many:,} triangles", measured, "360 s, 12 GB", f"{few:,}: {baseline}")
