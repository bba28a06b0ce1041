"""IFC through IfcOpenShell, in the project's own coordinates."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from ...core.arrays import Floats
from ...core.errors import InputError
from ..parts import STEEL_GREY, Colour, Part, check_size
from .content import FileContent
from .ifc_schemas import SCHEMA_MEND, open_ifc, unreadable_schema

_NOT_SOLID = (
    "IfcFeatureElementSubtraction",
    "IfcGrid",
    "IfcVirtualElement",
    "IfcSpatialZone",
    "IfcExternalSpatialElement",
    "IfcPort",
    "IfcStructuralItem",
    "IfcStructuralActivity",
)
_NOT_A_BODY = {
    *("annotation", "axis", "box", "boundingbox", "clearance", "cog", "footprint"),
    *("lighting", "lightsource", "outline", "plan", "profile", "reference", "surveypoints"),
}
_NO_SURFACE = ("IfcCurve", "IfcPoint", "IfcGeometricCurveSet", "IfcTextLiteral", "IfcAnnotationFillArea")
_NO_TRIANGLES = np.empty((0, 3, 3))


def read_ifc(path: Path) -> FileContent:
    model, foreign, unknown = open_ifc(path)
    try:
        source = _content(model)
    except InputError:
        raise
    except Exception as error:
        if foreign:
            raise unreadable_schema(foreign) from error
        raise
    if foreign:
        if not source.parts:
            raise unreadable_schema(foreign)
        source.notes.append(
            f"its schema {foreign} is read as {model.schema}. A shape may differ. {SCHEMA_MEND}"
        )
    source.unreadable.extend(unknown)
    return source


def _content(model: Any) -> FileContent:
    import ifcopenshell.geom
    import ifcopenshell.util.placement
    import ifcopenshell.util.unit

    unit_m = float(ifcopenshell.util.unit.calculate_unit_scale(model))
    settings = ifcopenshell.geom.settings()
    settings.set("use-world-coords", True)
    source = FileContent([], unit_m=unit_m)
    for storey in model.by_type("IfcBuildingStorey"):
        place = storey.ObjectPlacement
        height = ifcopenshell.util.placement.get_local_placement(place)[2, 3] if place else storey.Elevation
        taken = not storey.Name or storey.Name in source.storeys
        source.storeys[f"{storey.Name or 'Storey'} #{storey.id()}" if taken else storey.Name] = float(
            height or 0
        )
    count = 0
    for product in sorted(model.by_type("IfcProduct"), key=lambda product: product.id()):
        if any(map(product.is_a, _NOT_SOLID)):
            continue
        name, bodies = product.Name or product.GlobalId, _bodies(product)
        if not bodies:
            if product.is_a("IfcElement") and not product.IsDecomposedBy:
                source.skipped.setdefault("with no body", []).append(name)
            continue
        if product.is_a("IfcAnnotation"):
            source.skipped.setdefault("drawn as annotation", []).append(name)
            continue
        triangles, colour, whole = _shape(settings, product, bodies)
        count += len(triangles)
        check_size(count)
        if product.is_a("IfcSpace"):
            if len(triangles):
                source.spaces.append(Part(name, triangles / unit_m, tuple(filter(None, [product.LongName]))))
            else:
                source.skipped.setdefault("of class IfcSpace with a faulty shape", []).append(name)
            continue
        family = list(_with_wholes(product))
        labels = _labels(model, family)
        if len(triangles):
            is_door = any(member.is_a("IfcDoor") for member in family)
            source.parts.append(Part(name, triangles / unit_m, labels, colour, is_door))
            if not whole:
                source.skipped.setdefault("a faulty piece of each, whose rest is read", []).append(name)
        else:
            source.unreadable.append(Part(name, _NO_TRIANGLES, labels))
    return source


def _bodies(product: Any) -> list[Any]:
    """The representations that are the thing itself, and not its clearance, axis or box."""
    ranked: dict[tuple[bool, bool], list[Any]] = {}
    for shape in product.Representation.Representations if product.Representation else ():
        context = shape.ContextOfItems
        role = (shape.RepresentationIdentifier or getattr(context, "ContextIdentifier", "") or "").casefold()
        if (role not in _NOT_A_BODY or product.is_a("IfcAnnotation")) and any(True for _ in _surfaces(shape)):
            other_view = getattr(context, "TargetView", None) not in (None, "MODEL_VIEW")
            ranked.setdefault((other_view, role != "body"), []).append(shape)
    return ranked[min(ranked)] if ranked else []


def _surfaces(shape: Any) -> Iterator[int]:
    """The numbers of a representation's items that should give triangles."""
    for item in shape.Items:
        if item.is_a("IfcMappedItem"):
            yield from _surfaces(item.MappingSource.MappedRepresentation)
        elif item.is_a() == "IfcGeometricSet":
            yield from (one.id() for one in item.Elements if one.is_a("IfcSurface"))
        elif not any(map(item.is_a, (*_NO_SURFACE, "IfcStyledItem", "IfcBoundingBox", "IfcPlacement"))):
            yield item.id()


def _shape(settings: Any, product: Any, bodies: list[Any]) -> tuple[Floats, Colour, bool]:
    """A product's triangles in metres, its colour, and whether all of it could be read."""
    import ifcopenshell.geom

    pieces, colour, whole = [_NO_TRIANGLES], STEEL_GREY, True
    for body in bodies:
        try:
            shape = ifcopenshell.geom.create_shape(settings, product, body)
        except RuntimeError:
            whole = False
            continue
        geometry = shape.geometry
        pieces.append(
            np.array(geometry.verts).reshape(-1, 3)[np.array(geometry.faces, np.int64).reshape(-1, 3)]
        )
        # IfcOpenShell passes over a faulty item among sound ones. An opening may rightly remove an item.
        wanted = 1 if getattr(product, "HasOpenings", ()) else len(set(_surfaces(body)))
        whole = whole and len(set(geometry.item_ids)) >= wanted
        if geometry.materials:
            diffuse = geometry.materials[0].diffuse
            colour = int(255 * diffuse.r()), int(255 * diffuse.g()), int(255 * diffuse.b())
    return np.concatenate(pieces), colour, whole


def _with_wholes(product: Any) -> Iterator[Any]:
    """A product and the elements that it is part of: a flight and its stair, or a leaf and its door."""
    from ifcopenshell.util.element import get_aggregate

    seen: set[int] = set()
    while product is not None and product.id() not in seen and (not seen or product.is_a("IfcElement")):
        seen.add(product.id())
        yield product
        product = get_aggregate(product)


def _labels(model: Any, family: list[Any]) -> tuple[str, ...]:
    from ifcopenshell import ifcopenshell_wrapper
    from ifcopenshell.util.element import get_container, get_layers

    product, schema = family[0], ifcopenshell_wrapper.schema_by_name(model.schema_identifier)
    places = get_container(product), get_container(product, ifc_class="IfcBuildingStorey")
    labels = [product.is_a(), product.GlobalId, *(place.Name for place in places if place)]
    labels += [layer.Name for layer in get_layers(model, product)]
    for member in family:
        labels += [member.Name, member.GlobalId] if member is not product else []
        kind: Any = schema.declaration_by_name(member.is_a())
        # Not IfcProduct, or the pattern *duct* would match everything.
        while kind.name() != "IfcProduct":
            labels.append(kind.name())
            kind = kind.supertype()
    return tuple(dict.fromkeys(filter(None, labels)))
