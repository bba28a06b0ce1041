"""A VTK time series for ParaView. It needs no OpenGL."""

import math
from pathlib import Path
from typing import Any

import numpy as np
import pyvista as pv
from vtkmodules.vtkIOXML import vtkXMLPolyDataWriter

from ...study.examples import add_new_files
from ...study.storage.results import Results
from ...study.storage.scene import Scene
from . import meshes
from .playback import Playback

_STEP_S = 1.0


def write_series(results: Results, folder: Path) -> None:
    """Write people.pvd with one file for each second, model.vtp and navmesh.vtp.

    The manual explains the numbers in `state`.
    """
    scene, playback = Scene.of(results), Playback(results)
    still = {
        "model.vtp": meshes.surface(scene.triangles, colour=scene.colours),
        "navmesh.vtp": meshes.floor(
            scene.navmesh, scene.connected, time_to_muster_s=scene.time_to_muster_s, area=scene.place_of
        ),
    }
    times_s = np.arange(math.ceil(playback.end_s / _STEP_S) + 1) * _STEP_S
    entries = "".join(
        f'<DataSet timestep="{time_s:g}" file="people_{k:05d}.vtp"/>\n' for k, time_s in enumerate(times_s)
    )
    collection = f'<VTKFile type="Collection">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n'
    files = {"people.pvd": f'<?xml version="1.0"?>\n{collection}'.encode()}
    files |= {name: _encoded(mesh) for name, mesh in still.items()}
    for k, time_s in enumerate(times_s.tolist()):
        feet, states = playback.at(time_s)
        people = pv.PolyData(feet) if len(feet) else pv.PolyData()
        data: dict[str, Any] = {
            "person": np.arange(1, len(feet) + 1),
            "state": states,
            "weight": playback.weights,
        }
        people.point_data.update(data if len(feet) else {})
        files[f"people_{k:05d}.vtp"] = _encoded(people)
    add_new_files(folder, files)


def _encoded(mesh: pv.PolyData) -> bytes:
    """In memory, since VTK crashes or cuts its file short on a full disk."""
    writer = vtkXMLPolyDataWriter()
    writer.SetInputData(mesh)
    writer.SetDataModeToBinary()
    writer.WriteToOutputStringOn()
    writer.Write()
    return str(writer.GetOutputString()).encode()
