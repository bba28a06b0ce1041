"""A study file and everything it names, read and checked; and the record of them that results carry."""

import hashlib
import json
import os
import platform
import posixpath
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from importlib.metadata import version
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from ..core.cache import source_digest
from ..core.errors import InputError, located, refuse
from ..geometry.layout.pieces import Layout
from ..geometry.readers.gltf import buffer_files
from .convert.process_model import Process
from .fault_trees import read_tree
from .input.cross_checks import disagreements
from .input.defaults import left_out
from .input.document import FORMAT, Document
from .input.files import MOVED, Link, find_file, noting_links, sha256
from .input.plausibility import as_warnings, unusual_values, with_slip
from .input.references import cross_check
from .input.schema.study_file import StudyFile
from .input.tables.reading import reading_table
from .storage.folders import Content
from .storage.formats import to_json
from .used_values import used_values

INPUTS = "inputs.json"
_LIBRARIES = ("musterline", "mesa", "numba", "numpy", "pandas", "scipy", "shapely", "trimesh")


@dataclass(frozen=True)
class Inputs:
    study: StudyFile
    files: list[Path]  # the study file first
    meshes: list[Path]
    process: Process
    failures: dict[str, float]  # what fault trees give in place of [accidents] keys
    links: list[Link]
    tables: pd.DataFrame  # how each was read
    warnings: list[str]

    def including(self, others: Sequence["Inputs"], links: Sequence[Link]) -> "Inputs":
        """With the files of other studies, which the same results depend on."""
        every = (self, *others)
        files = [file for one in every for file in one.files]
        joined = replace(self, files=files, links=[*links, *(link for one in every for link in one.links)])
        # Another study reaches this one's files by other paths, so warnings are compared without their place.
        said = {text.partition(": ")[2] for text in self.warnings}
        added = [text for one in others for text in one.warnings if text not in one.process.warnings]
        joined = replace(
            joined, warnings=[*self.warnings, *(t for t in added if t.partition(": ")[2] not in said)]
        )
        read = {path: one.hashes[name] for one in every for name, path in one._copies.items()}
        joined.__dict__["hashes"] = {name: read[path] for name, path in joined._copies.items()}
        return joined

    @cached_property
    def _copies(self) -> dict[str, Path]:
        """Where each file goes in a result folder. Relative paths between them still hold there."""
        paths = list(dict.fromkeys(map(_plain, self.files)))
        near = [path for path in paths if path.anchor == paths[0].anchor]
        root = Path(os.path.commonpath([path.parent for path in near]))
        return {
            f"inputs/{path.relative_to(root).as_posix() if path in near else f'{k}-{path.name}'}": path
            for k, path in enumerate(paths)
        }

    @cached_property
    def _moved(self) -> dict[str, Content]:
        """For each folder of copies, the paths written in it that would not lead to a copy."""
        names = {path: name for name, path in self._copies.items()}
        folders = {path.parent: posixpath.dirname(name) for path, name in names.items()}
        present = {str(parent) for name in names.values() for parent in PurePosixPath(name).parents[:-1]}
        moved: dict[str, dict[str, str]] = {}
        for folder, written, found in self._plain_links:
            if folder in folders and found in names:
                start, parts = folders[folder], PurePosixPath(written).parts
                *passed, end = (
                    posixpath.normpath(posixpath.join(start, *parts[: k + 1])) for k in range(len(parts))
                )
                if end != names[found] or not present.issuperset(passed):
                    moved.setdefault(start, {})[written] = posixpath.relpath(names[found], start)
        return {f"{folder}/{MOVED}": to_json(paths) for folder, paths in moved.items()}

    @cached_property
    def _plain_links(self) -> list[Link]:
        return [(_plain(folder), written, _plain(found)) for folder, written, found in self.links]

    @cached_property
    def hashes(self) -> dict[str, str]:
        return {name: sha256(path) for name, path in self._copies.items()}

    @property
    def digest(self) -> str:
        return hashlib.sha256(json.dumps(self.hashes).encode()).hexdigest()

    def record(self, options: dict[str, Any], extra: list[Path]) -> dict[str, Content]:
        """inputs.json and a copy of every input. `extra` are files given beside the study."""
        for name, path in self._copies.items():
            if not path.is_file() or sha256(path) != self.hashes[name]:
                raise InputError(f"{path} changed after the study was read. Load the study again.")
        copies = self._copies | {f"inputs/given/{path.name}": path for path in extra}
        record = {
            "format": FORMAT,
            "study_file": next(iter(copies)),
            "options": options,
            "sha256": {name: self.hashes.get(name) or sha256(path) for name, path in copies.items()},
            "code": source_digest(),
            "versions": {"python": platform.python_version(), **{name: version(name) for name in _LIBRARIES}},
            "study": self.study.model_dump(mode="json", exclude_none=True),
            "left_out": left_out(self.study),
            "used": used_values(self.study, self.process, self.failures),
        }
        kept = {name: path.read_bytes() for name, path in copies.items()}
        return {INPUTS: to_json(record), **kept, **self._moved}


def _plain(path: Path) -> Path:
    """Absolute and without "..". Links keep their names, unless a ".." leads out of one."""
    plain = Path(os.path.normpath(path.absolute()))
    return plain if plain.resolve() == path.resolve() else path.resolve()


def read_inputs(path: Path) -> Inputs:
    with noting_links() as links:
        return _read(path / "study.toml" if path.is_dir() else path, links)


def _read(path: Path, links: list[Link]) -> Inputs:
    document = Document(path, StudyFile)
    cross_check(document)
    study, problems, files = document.content, document.problems, document.files
    meshes, failures, process = [], {}, None
    for entry in study.geometry.placed_files if study.geometry else ():
        with _noting(problems), located(f"{path}, geometry.files"):
            meshes.append(find_file(path.parent, entry.file))
            files += [meshes[-1], *buffer_files(meshes[-1])]
    for key in ("detection_failure", "shutdown_failure"):
        if name := getattr(study.accidents, f"{key}_tree"):
            with _noting(problems), located(f"{study.accidents.location}, {key}_tree"):
                if key in study.accidents.model_fields_set:
                    raise InputError(f"{key} is given too. Keep one.")
                tree = read_tree(find_file(path.parent, name))
                failures[key] = tree.probability()
                files += tree.files
    with _noting(problems):
        process = Process(study, path.parent, files, problems)
    refuse([with_slip(problem) for problem in problems])
    assert process
    doubts = [*unusual_values(study), *disagreements(study)]
    for mesh in meshes:
        # A faulty layout is refused when it is drawn, and `risk --manning` does not draw it.
        with suppress(InputError):
            doubts += unusual_values(Document(mesh, Layout).content) if mesh.suffix.lower() == ".toml" else ()
    warnings = [*document.warnings, *as_warnings(doubts), *process.warnings]
    # Workers get the process, and have no use for its sheets.
    tables, process.readings = reading_table([*document.readings, *process.readings]), []
    inputs = Inputs(study, files, meshes, process, failures, links, tables, warnings)
    _ = inputs.hashes, inputs._moved
    return inputs


@contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += str(error).splitlines()
