"""The first run after installing compiles for minutes. A second process takes the accidents' half of that.

It plays a few accidents while the muster runs, which leaves their kernels and wind fields in the cache.
"""

import os
import subprocess
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ...core.cache import cache_folder, source_digest
from ...core.progress import Progress, silent
from ..steps import Steps
from .workers import Execution

# The second process holds the model too, so a large one is left to the first.
_LARGEST_MODEL_BYTES = 20_000_000
_ACCIDENTS = 12


def _marker() -> Path:
    return cache_folder() / "kernels" / f"accidents-{source_digest()[:16]}"


@contextmanager
def compiling_accidents(steps: Steps, execution: Execution | None, progress: Progress) -> Iterator[None]:
    """Waits for the second process at the end. If it fails, the first meets the same fault and reports it."""
    if (
        not steps.file.accidents.releases
        or (os.cpu_count() or 1) < 2
        or (execution and (execution.workers == 1 or execution.scheduler))
        or sum(path.stat().st_size for path in steps.inputs.meshes) > _LARGEST_MODEL_BYTES
        or _marker().exists()
    ):
        yield
        return
    quiet = subprocess.DEVNULL
    command = [sys.executable, "-P", "-m", __name__, str(steps.inputs.files[0])]
    with subprocess.Popen(command, stdin=quiet, stdout=quiet, stderr=quiet) as process:
        try:
            yield
            progress("Compiling, and solving the wind, for the first run")
            process.wait()
        finally:
            process.kill()


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    steps = Steps(Path(sys.argv[1]), silent)
    steps.accidents.recorder(steps.file.seed)[0](range(1, _ACCIDENTS + 1))
    with suppress(OSError):
        _marker().touch()
