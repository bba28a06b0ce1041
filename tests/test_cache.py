import hashlib
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from musterline.core import cache_limits
from musterline.core.cache import cached_arrays
from support import ROOT

DAY_S = 86_400
# Its file takes a little over 100 kB.
VALUES = np.arange(12_500.0)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    """An empty cache with room for three files of VALUES."""
    monkeypatch.setenv("MUSTERLINE_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(cache_limits, "MOST_ARRAY_BYTES", 350_000)
    return tmp_path / "cache"


def name_of(number):
    return hashlib.sha256(bytes(number)).hexdigest()


def use(number, kind="air"):
    assert (cached_arrays(kind, name_of(number), lambda: {"values": VALUES})["values"] == VALUES).all()


def kept(cache):
    return [number for number in range(10) if any(cache.glob(f"*/{name_of(number)}*.npz"))]


def wait_a_day(folder):
    for path in folder.rglob("*"):
        os.utime(path, (path.stat().st_mtime - DAY_S,) * 2)


def python(script, *arguments, **keys):
    command = [sys.executable, "-c", script, *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, check=False, **keys)
    assert done.returncode == 0, done.stderr
    return done.stdout.strip()


@pytest.mark.parametrize("limits", [{}, {"MOST_ARRAY_BYTES": 10**9, "MOST_ENTRIES": 3}])
def test_what_was_used_longest_ago_goes_first(cache, monkeypatch, limits):
    for name, value in limits.items():
        monkeypatch.setattr(cache_limits, name, value)
    for number, kind in ((0, "air"), (1, "navmeshes"), (2, "necks"), (3, "air"), (0, "air"), (4, "air")):
        use(number, kind)
        wait_a_day(cache)
    assert kept(cache) == [0, 2, 3, 4]


def test_a_study_that_is_over_the_limit_keeps_its_results_while_it_runs(cache):
    for number in range(6):
        use(number)
        cached_arrays("winds", f"{name_of(number)}-11", lambda: {"values": VALUES})
    assert len(list(cache.rglob("*.npz"))) == 12
    wait_a_day(cache)
    use(6)
    assert len(list(cache.rglob("*.npz"))) == 3 + 1


def test_all_that_is_its_own_can_go_and_nothing_else(cache, tmp_path, monkeypatch):
    (tmp_path / "toy.py").write_text(
        "from musterline.core.kernels import kernel\n@kernel\ndef f():\n    return 7\n"
    )
    assert python("import toy; print(toy.f())", cwd=tmp_path) == "7"
    (compiled,) = {path.parent for path in cache.rglob("*.nbc")}
    left_behind = [cache / f"air/tmpab12cd_4.part/{name_of(1)}.npz", cache / f"kernels/accidents-{'0' * 16}"]
    users = [
        cache / "notes.txt",
        cache / "air/survey.npz",
        cache / f"air/{name_of(2)}.npz.bak",
        cache / f"my-results/{name_of(3)}.npz",
        cache / "kernels/mine/f.nbc",
        compiled / "notes.txt",
        tmp_path / f"elsewhere/{name_of(4)}.npz",
    ]
    for path in (*left_behind, *users):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("text")
    if sys.platform != "win32":
        (cache / "air/tmp12345678.part").symlink_to(tmp_path / "elsewhere")
    wait_a_day(tmp_path)
    monkeypatch.setattr(cache_limits, "MOST_ARRAY_BYTES", 0)
    monkeypatch.setattr(cache_limits, "MOST_KERNEL_BYTES", 0)
    use(0)
    files = {path for folder in (cache, tmp_path / "elsewhere") for path in folder.rglob("*.*")}
    assert {path for path in files if path.is_file()} == {*users, cache / f"air/{name_of(0)}.npz"}
    assert not left_behind[0].parent.exists() and not left_behind[1].exists()
    assert python("import toy; print(toy.f())", cwd=tmp_path) == "7"


def test_processes_that_delete_each_others_entries_still_get_the_right_arrays(cache):
    script = """
import sys
import numpy as np
from musterline.core import cache_limits
from musterline.core.cache import cached_arrays, digest_of

cache_limits.MOST_ENTRIES, cache_limits.SPARED_FOR_S = 2, -1
for number in np.random.default_rng(int(sys.argv[1])).integers(6, size=300):
    found = cached_arrays("air", digest_of([number]), lambda: {"values": np.full(5000, number)})
    assert found["values"].tolist() == [number] * 5000
"""
    with ThreadPoolExecutor() as pool:
        list(pool.map(lambda seed: python(script, seed), range(3)))
    # Each process adds its last entry after its last trim.
    assert len(list(cache.rglob("*.npz"))) <= 2 + 3


def test_a_changed_table_gives_the_program_another_identity(tmp_path):
    """Saved batches, cached arrays and workers on a cluster are all matched by this digest."""
    for package in ("core", "assets"):
        shutil.copytree(ROOT / package, tmp_path / package)
    script = "from core.cache import source_digest; print(source_digest())"
    before = python(script, cwd=tmp_path)
    assert python(script, cwd=tmp_path) == before
    table = tmp_path / "assets" / "tables" / "multi_energy.csv"
    table.write_bytes(table.read_bytes().replace(b"5", b"6"))
    assert python(script, cwd=tmp_path) != before
