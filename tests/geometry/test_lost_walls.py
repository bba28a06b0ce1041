"""No reader of DXF, IFC, OBJ, STL or STEP loses or invents a wall without a word."""

import ezdxf
import ifcopenshell.api as api
import numpy as np
import pytest
import trimesh
from musterline.core.errors import InputError
from musterline.geometry.readers.model_files import read_content, read_model

WALL = [(5, 0, 0), (5, 9, 0), (5, 9, 3), (5, 0, 3)]


def bounds(part):
    return [*part.triangles.min(axis=(0, 1)), *part.triangles.max(axis=(0, 1))]


def drawing_with_deck(units=6):
    drawing = ezdxf.new()
    drawing.header["$INSUNITS"] = units
    drawing.modelspace().add_3dface([(0, 0, 0), (90, 0, 0), (90, 90, 0)], {"layer": "deck"})
    return drawing


def saved(drawing, folder):
    drawing.saveas(folder / "m.dxf")
    return folder / "m.dxf"


@pytest.mark.parametrize(("code", "unit_m"), [(10, 0.9144), (14, 0.1), (21, 0.3048006096), (24, 1609.347219)])
def test_dxf_units(tmp_path, code, unit_m):
    assert read_content(saved(drawing_with_deck(code), tmp_path)).unit_m == pytest.approx(unit_m, rel=1e-9)


@pytest.mark.parametrize("kind", ["ACAD_PROXY_ENTITY", "AEC_WALL"])
def test_unknown_dxf_entities_are_refused_until_excluded(tmp_path, kind):
    drawing = drawing_with_deck()
    drawing.blocks.new("cabin").add_point((0, 0), {"layer": "walls"})
    for x in (0, 9):
        drawing.modelspace().add_blockref("cabin", (x, 0))
    path = saved(drawing, tmp_path)
    path.write_text(path.read_text().replace("\nPOINT\n", f"\n{kind}\n"))
    with pytest.raises(InputError, match=rf"2 items.*{kind} / walls \(2\)"):
        read_model(path)
    for name in (kind, "walls", "cabin"):
        assert len(read_model(path, exclude=[name]).select([], [name], []).parts) == 1


def test_what_autocad_does_not_show_is_left_out_and_said(tmp_path):
    drawing = drawing_with_deck()
    drawing.layers.add("Frozen").freeze()
    drawing.layers.add("Off").off()
    block, space = drawing.blocks.new("cabin"), drawing.modelspace()
    for keys in ({"layer": "0"}, {"layer": "shown"}, {"layer": "shown", "invisible": 1}):
        block.add_3dface(WALL, keys)
    for layer in ("FROZEN", "Off"):
        space.add_blockref("cabin", (0, 0), {"layer": layer})
    space.add_line((0, 0), (9, 0), {"layer": "plan"})
    space.add_text("Deck 1")
    path = saved(drawing, tmp_path)
    model = read_model(path)
    assert [(part.layers[0], len(part.triangles)) for part in model.parts] == [("deck", 1), ("shown", 2)]
    assert [text.rpartition(": ")[2] for text in model.warnings] == ["FROZEN, Off.", "cabin.", "plan."]
    quiet = read_model(path, exclude=["plan", "frozen"]).select([], ["plan", "frozen"], [])
    assert [text.rpartition(": ")[2] for text in quiet.warnings] == ["Off.", "cabin."]


def test_a_wide_polyline_is_a_wall_of_that_width(tmp_path):
    drawing = drawing_with_deck()
    drawing.modelspace().add_lwpolyline(
        [(0, 5), (8, 5)], dxfattribs={"const_width": 0.6, "thickness": 3, "elevation": 1}
    )
    assert bounds(read_model(saved(drawing, tmp_path)).parts[1]) == pytest.approx([0, 4.7, 1, 8, 5.3, 4])


class Ifc:
    def __init__(self):
        self.file = api.run("project.create_file")
        self.add("IfcProject", "plant")
        self.run("unit.assign_unit")
        self.context = self.run("context.add_context", context_type="Model")
        self.add("IfcSlab", "deck", Body=20)

    def run(self, command, **keys):
        return api.run(command, self.file, **keys)

    def add(self, kind, name, **lengths):
        product = self.run("root.create_entity", ifc_class=kind, name=name)
        for role, length in lengths.items():
            shape = self.run(
                "geometry.add_wall_representation", context=self.context, length=length, thickness=1, height=2
            )
            shape.RepresentationIdentifier = role
            self.run("geometry.assign_representation", product=product, representation=shape)
        return product

    def write(self, folder, old="", new=""):
        (folder / "m.ifc").write_text(self.file.to_string().replace(old, new))
        return folder / "m.ifc"


def test_only_an_ifc_body_is_solid(tmp_path):
    ifc = Ifc()
    ifc.add("IfcPump", "pump", Clearance=9, Box=5, Body=3)
    ifc.add("IfcValve", "valve", Clearance=9)
    ifc.add("IfcWall", "undrawn")
    ifc.add("IfcOpeningElement", "hole", Body=1)
    model = read_model(ifc.write(tmp_path))
    assert {part.name: bounds(part)[3] for part in model.parts} == pytest.approx({"deck": 20, "pump": 3})
    assert model.warnings == ["m.ifc: left out 2 items (with no body): valve, undrawn."]


def test_an_ifc_class_matches_its_subclasses_and_a_whole_its_parts(tmp_path):
    ifc = Ifc()
    ifc.add("IfcWallStandardCase", "wall", Body=4)
    for whole, name, kind, piece in (
        ("IfcDoor", "D2", "IfcPlate", "leaf"),
        ("IfcStair", "A", "IfcSlab", "landing"),
    ):
        pieces = [ifc.add(kind, piece, Body=1)]
        ifc.run("aggregate.assign_object", products=pieces, relating_object=ifc.add(whole, name))
    model = read_model(ifc.write(tmp_path))
    for pattern, name in (("IfcWall", "wall"), ("A", "landing"), ("IfcStair", "landing"), ("D2", "leaf")):
        assert [part.name for part in model.parts if part.matches(pattern)] == [name]
    assert [part.name for part in model.parts if part.passable or part.matches("*duct*")] == ["leaf"]
    assert model.warnings == []


def test_ifc_storeys_are_in_the_file_s_units(tmp_path):
    ifc, matrix = Ifc(), trimesh.transformations.translation_matrix((0, 0, 4.5))
    ifc.run(
        "geometry.edit_object_placement", product=ifc.add("IfcBuildingStorey", "Mezzanine"), matrix=matrix
    )
    assert read_content(ifc.write(tmp_path)).storeys == {"Mezzanine": 4500}


@pytest.mark.parametrize("schema", ["IFC2X2_FINAL", "IFC4X1", "IFC9"])
def test_another_ifc_schema_is_read_and_said(tmp_path, schema):
    ifc = Ifc()
    if schema.startswith("IFC2"):
        # The older schemas have only the plain polyline.
        for profile in ifc.file.by_type("IfcArbitraryClosedProfileDef"):
            points = [ifc.file.createIfcCartesianPoint(xy) for xy in profile.OuterCurve.Points.CoordList]
            profile.OuterCurve = ifc.file.createIfcPolyline(points)
    model = read_model(ifc.write(tmp_path, "'IFC4'", f"'{schema}'"))
    assert bounds(model.parts[0]) == pytest.approx([0, 0, 0, 20, 1, 2])
    assert schema in model.warnings[0]


def test_an_unknown_ifc_class_or_a_faulty_body_is_refused_and_a_faulty_piece_said(tmp_path):
    ifc = Ifc()
    body = ifc.add("IfcWall", "bulkhead", Body=4).Representation.Representations[0]
    with pytest.raises(InputError, match="bulkhead / IFCBULKHEAD"):
        read_model(ifc.write(tmp_path, "IFCWALL(", "IFCBULKHEAD("))
    body.Items = [*body.Items, ifc.file.createIfcExtrudedAreaSolid(*list(body.Items[0])[:3], 0.0)]
    assert read_model(ifc.write(tmp_path)).warnings[0].endswith("rest is read): bulkhead.")
    body.Items = body.Items[1:]
    with pytest.raises(InputError, match="bulkhead / IfcWall"):
        read_model(ifc.write(tmp_path))


def test_a_byte_order_mark_changes_nothing(tmp_path):
    for path, length_m in ((Ifc().write(tmp_path), 20), (saved(drawing_with_deck(), tmp_path), 90)):
        path.write_bytes(b"\xef\xbb\xbf" + path.read_bytes())
        assert bounds(read_model(path).parts[0])[3] == pytest.approx(length_m)


def test_obj_lines_are_said_and_free_form_surfaces_refused(tmp_path):
    text = "".join(f"v {x} {y} {z}\n" for x, y, z in WALL) + "f 1 2 3\ng rail\nl 1 2\nl 2 3\n"
    (path := tmp_path / "m.obj").write_text(text)
    assert read_model(path).warnings[0].endswith("2 items (lines or points, which stop nobody): rail (2).")
    path.write_text(text + "g tank\nsurf 0 1 0 1 1 2 3 4\n")
    with pytest.raises(InputError, match="tank"):
        read_model(path)


def test_every_solid_of_a_text_stl_is_read_or_the_file_is_refused(tmp_path):
    text = trimesh.exchange.stl.export_stl_ascii(trimesh.creation.box((9, 9, 9))) + "\n"
    (path := tmp_path / "m.stl").write_text(text * 2)
    assert np.sum([len(part.triangles) for part in read_model(path).parts]) == 24
    path.write_text(text + text.replace("vertex", "vertx"))
    with pytest.raises(InputError, match="12 of its 24"):
        read_model(path)
