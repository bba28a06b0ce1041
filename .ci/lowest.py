"""Install the lowest versions that pyproject.toml allows, and run a muster twice.

The second muster reads what the first one compiled and cached, which some versions cannot do.
Usage: python .ci/lowest.py VENV
"""

import os
import re
import subprocess
import sys
import tempfile
import tomllib
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent.parent
# A muster imports only some of the libraries.
IMPORT_ALL = """
import importlib, pkgutil, musterline
for package in ("study", "viewer", "verification"):
    path = importlib.import_module(f"musterline.{package}").__path__
    for module in pkgutil.walk_packages(path, f"musterline.{package}."):
        importlib.import_module(module.name)
"""


def lowest_versions() -> list[str]:
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))["project"]
    pins = []
    for requirement in project["dependencies"]:
        bounds = re.fullmatch(r"([\w-]+)>=([\d.]+)(?:,<[\d.]+)?(;.*)?", requirement)
        if not bounds:
            sys.exit(f"pyproject.toml: write '{requirement}' as name>=lowest, or as name>=lowest,<limit.")
        pins.append(f"{bounds[1]}=={bounds[2]}{bounds[3] or ''}")
    return pins


def run(*command: str | Path) -> None:
    if subprocess.run(command, check=False).returncode:
        sys.exit(f"This failed with the lowest versions: {' '.join(map(str, command))}")


def files_in(folder: Path, pattern: str) -> dict[Path, bytes]:
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob(pattern)}


def muster_twice(musterline: Path, scratch: Path) -> None:
    cache, study = scratch / "cache", scratch / "example" / "study.toml"
    os.environ["MUSTERLINE_CACHE"] = str(cache)
    run(musterline, "init", study.parent)
    run(musterline, "muster", study, "--out", scratch / "first")
    compiled = files_in(cache, "*.nbc")
    run(musterline, "muster", study, "--out", scratch / "second")
    if not compiled or files_in(cache, "*.nbc") != compiled:
        sys.exit("The second muster did not take its compiled code from the cache.")
    tables = files_in(scratch / "first", "*.csv")
    if not tables or files_in(scratch / "second", "*.csv") != tables:
        sys.exit("The two musters did not give the same tables.")


def main(folder: Path) -> None:
    programs = folder / ("Scripts" if sys.platform == "win32" else "bin")
    if not programs.exists():
        venv.create(folder, with_pip=True)
    pip_install = (programs / "python", "-m", "pip", "install", "--quiet", "--no-compile")
    run(*pip_install, *lowest_versions(), "--editable", ROOT)
    run(programs / "python", "-P", "-c", IMPORT_ALL)
    with tempfile.TemporaryDirectory() as scratch:
        muster_twice(programs / "musterline", Path(scratch))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
