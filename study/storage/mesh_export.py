"""`musterline mesh`: a layout file as GLB files."""

from pathlib import Path

from ...core.errors import InputError
from ...geometry.layout.glb import LAYOUT_MARK, glb_files
from ..input.layout_file import read_layout
from .folders import working_on, write_file


def write_meshes(layout: Path, folder: Path) -> list[Path]:
    """Meshes made from a layout before are replaced. Any other file is refused."""
    files = {folder / name: data for name, data in glb_files(read_layout(layout)).items()}
    for path in files:
        if path.exists() and LAYOUT_MARK.encode() not in path.read_bytes():
            raise InputError(
                f"{path}: this file was not made from a layout. Move it, or name another folder."
            )
    with working_on(folder):
        for path, data in files.items():
            write_file(path, data)
    return list(files)
