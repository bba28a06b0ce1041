"""IFC through IfcOpenShell, in the project's own coordinates."""

from pathlib import Path
from typing import Any

import numpy as np

from ..parts import STEEL_GREY, Colour, Part, check_size
from .content import FileContent, require_ending

_NOT_SOLID = (
    "IfcFeatureElementSubtraction",
    "IfcAnnotation",
    "IfcGrid",
    "IfcVirtualElement",
    "IfcSpatialZone",
    "IfcExternalSpatialElement",
)


def read_ifc(path: Path) -> FileContent:
    import ifcopenshell
    import ifcopenshell.geom
    import ifcopenshell.util.element
    import ifcopenshell.util.placement
    import ifcopenshell.util.unit

    require_ending(path, b"END-ISO-10303-21")
    model = ifcopenshell.open(str(path))
    unit_m = float(ifcopenshell.util.unit.calculate_unit_scale(model))
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    wanted = {
        product.id(): product
        for product in model.by_type("IfcProduct")
        if product.Representation and not any(map(product.is_a, _NOT_SOLID))
    }
    shapes = {}
    count = 0
    for shape in ifcopenshell.geom.iterate(settings, model, include=list(wanted.values())) if wanted else ():
        geometry = shape.geometry
        faces = np.array(geometry.faces, np.int64).reshape(-1, 3)
        count += len(faces)
        check_size(count)
        shapes[shape.id] = (
            np.array(geometry.verts).reshape(-1, 3)[faces] / unit_m,
            _colour(geometry.materials),
        )
    source = FileContent([], unit_m=unit_m)
    for storey in model.by_type("IfcBuildingStorey"):
        place = storey.ObjectPlacement
        height = ifcopenshell.util.placement.get_local_placement(place)[2, 3] if place else storey.Elevation
        source.storeys[storey.Name or storey.GlobalId] = float(height or 0)
    for number, product in sorted(wanted.items()):
        name = product.Name or product.GlobalId
        storey = ifcopenshell.util.element.get_container(product)
        layers = [layer.Name for layer in ifcopenshell.util.element.get_layers(model, product)]
        labels = tuple(filter(None, [product.is_a(), product.GlobalId, storey and storey.Name, *layers]))
        if number not in shapes:
            if any(
                shape.RepresentationIdentifier == "Body" for shape in product.Representation.Representations
            ):
                source.unreadable.append(Part(name, np.empty((0, 3, 3)), labels))
        elif product.is_a("IfcSpace"):
            source.spaces.append(Part(name, shapes[number][0], tuple(filter(None, [product.LongName]))))
        else:
            source.parts.append(
                Part(name, shapes[number][0], labels, shapes[number][1], product.is_a("IfcDoor"))
            )
    return source


def _colour(materials: Any) -> Colour:
    if not materials:
        return STEEL_GREY
    diffuse = materials[0].diffuse
    return int(255 * diffuse.r()), int(255 * diffuse.g()), int(255 * diffuse.b())
