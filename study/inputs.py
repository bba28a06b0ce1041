"""A study file and everything it names, read and checked; and the record of them that results carry."""

import hashlib
import json
import os
import platform
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from ..core.cache import source_digest
from ..core.errors import InputError, located, refuse
from ..geometry.readers.gltf import buffer_files
from .convert.process_model import Process
from .fault_trees import read_tree
from .input.document import FORMAT, Document
from .input.files import find_file, sha256
from .input.references import cross_check
from .input.schema.study_file import StudyFile
from .output.folders import Content
from .output.formats import to_json

INPUTS = "inputs.json"
_LIBRARIES = ("musterline", "mesa", "numba", "numpy", "pandas", "scipy", "shapely", "trimesh")


@dataclass(frozen=True)
class Inputs:
    study: StudyFile
    files: list[Path]  # the study file first
    meshes: list[Path]
    process: Process
    failures: dict[str, float]  # what fault trees give in place of [accidents] keys

    @cached_property
    def _copies(self) -> dict[str, Path]:
        """Where each file goes in a result folder. Relative paths between them still hold there."""
        paths = list(dict.fromkeys(Path(os.path.normpath(path.absolute())) for path in self.files))
        near = [path for path in paths if path.anchor == paths[0].anchor]
        root = Path(os.path.commonpath([path.parent for path in near]))
        return {
            f"inputs/{path.relative_to(root).as_posix() if path in near else f'{k}-{path.name}'}": path
            for k, path in enumerate(paths)
        }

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
        }
        return {INPUTS: to_json(record), **{name: path.read_bytes() for name, path in copies.items()}}


def read_inputs(path: Path) -> Inputs:
    path = path / "study.toml" if path.is_dir() else path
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
    refuse(problems)
    assert process
    inputs = Inputs(study, files, meshes, process, failures)
    _ = inputs.hashes
    return inputs


@contextmanager
def _noting(problems: list[str]) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += str(error).splitlines()
