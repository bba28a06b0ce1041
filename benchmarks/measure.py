"""Timing, memory and printing, for every benchmark."""

import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import psutil
from musterline.study import init_study


def row(what: str, measured: str, target: str = "", beside: str = "") -> None:
    print(f"| {what} | {measured} | {target} | {beside} |", flush=True)


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The median wall time."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return sorted(times)[repeats // 2]


@contextmanager
def peak_gb() -> Iterator[list[float]]:
    """The resident memory of this process and its children together, sampled 20 times a second."""
    peak, done, own = [0.0], threading.Event(), psutil.Process()

    def watch() -> None:
        while not done.wait(0.05):
            with suppress(psutil.Error):
                used = sum(one.memory_info().rss for one in (own, *own.children(recursive=True)))
                peak[0] = max(peak[0], used / 1e9)

    threading.Thread(target=watch, daemon=True).start()
    yield peak
    done.set()


def command(*arguments: object) -> None:
    subprocess.run(
        [sys.executable, "-P", "-m", "musterline.cli", *map(str, arguments)], check=True, capture_output=True
    )


@contextmanager
def reference(accident_keys: str = "") -> Iterator[Path]:
    """The reference study's file, with more keys under [accidents]."""
    with tempfile.TemporaryDirectory() as folder:
        path = init_study(folder)
        path.write_text(
            path.read_text("utf-8").replace("[accidents]", f"[accidents]\n{accident_keys}"), "utf-8"
        )
        yield path
