import ezdxf
import ezdxf.acis.api
import ezdxf.render.forms
import numpy as np
import pytest
import trimesh
from musterline.core.errors import InputError
from musterline.geometry.navmesh.body import Body
from musterline.geometry.navmesh.pipeline import build_navmesh
from musterline.geometry.readers.model_files import read_model
from musterline.study import load_study
from support import box, region, sample, write_toml

SLAB = trimesh.creation.box(bounds=[[0, 0, 0], [10, 6, 2]])


def extent(model):
    points = model.solid_triangles().reshape(-1, 3)
    return np.array([points.min(axis=0), points.max(axis=0)]).ravel().tolist()


@pytest.mark.parametrize("suffix", ["obj", "stl", "ply", "glb"])
def test_meshes_are_read_whole_or_refused(tmp_path, suffix):
    path = tmp_path / f"slab.{suffix}"
    SLAB.export(path)
    assert extent(read_model(path)) == pytest.approx(
        [0, -2, 0, 10, 0, 6] if suffix == "glb" else [0, 0, 0, 10, 6, 2]
    )
    data = path.read_bytes()
    path.write_bytes(data[: data.rindex(b"f ") + 3] if suffix == "obj" else data[:-30])
    with pytest.raises(InputError, match=rf"slab.{suffix}: .*cut short"):
        read_model(path)
    path.write_bytes(b"")
    with pytest.raises(InputError, match="empty"):
        read_model(path)


def test_instances_keep_their_transforms_and_are_chosen_by_name(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(SLAB, node_name="deck", geom_name="slab")
    scene.graph.update("copy", geometry="slab", matrix=trimesh.transformations.translation_matrix([20, 0, 0]))
    scene.export(tmp_path / "two.glb")
    model = read_model(tmp_path / "two.glb", up="z")
    assert extent(model)[3] == 30
    assert extent(model.select([], ["COP*"], []))[3] == extent(model.select([], [], ["copy"]))[3] == 10
    assert extent(model.select(["copy"], [], []))[0] == 20
    with pytest.raises(InputError, match="Did you mean 'deck'"):
        model.select([], ["dekc"], [])


def test_a_concave_face_keeps_its_notch(tmp_path):
    corners = [(10, 0), (10, 2), (2, 2), (2, 10), (0, 10), (0, 0)]
    (tmp_path / "l.obj").write_text("".join(f"v {x} {y} 0\n" for x, y in corners) + "f 1 2 3 4 5 6\n")
    assert trimesh.triangles.area(read_model(tmp_path / "l.obj").solid_triangles()).sum() == pytest.approx(36)


def test_a_dart_keeps_its_notch_from_any_corner(tmp_path):
    faces = "f 1 2 3 4\nf 2 3 4 1\nf 3 4 1 2\nf 4 1 2 3\n"
    (tmp_path / "dart.obj").write_text("v 0 0 0\nv 5 2 0\nv 10 0 0\nv 5 10 0\n" + faces)
    assert trimesh.triangles.area(read_model(tmp_path / "dart.obj").solid_triangles()).sum() == pytest.approx(
        4 * 40
    )


def test_an_implausible_size_is_named(tmp_path):
    SLAB.copy().apply_scale(1000).export(tmp_path / "mm.stl")
    with pytest.raises(InputError, match=r"geometry\.units"):
        read_model(tmp_path / "mm.stl")
    assert extent(read_model(tmp_path / "mm.stl", "mm"))[3] == pytest.approx(10)
    SLAB.copy().apply_scale(100).export(tmp_path / "cm.stl")
    assert "declares no unit" in read_model(tmp_path / "cm.stl").warnings[0]


@pytest.mark.parametrize("suffix", ["glb", "stl", "ply"])
def test_coordinates_rounded_at_utm_distances_are_named(tmp_path, suffix):
    # A 32-bit number between 2**22 and 2**23 moves in steps of 2**(22 - 23).
    SLAB.copy().apply_translation((450_000, 6_200_000, 0)).export(tmp_path / f"utm.{suffix}")
    assert "rounded to 0.5 m" in read_model(tmp_path / f"utm.{suffix}").warnings[0]


def test_a_transform_to_utm_distances_rounds_nothing(tmp_path):
    scene = trimesh.Scene()
    scene.add_geometry(
        SLAB, transform=trimesh.transformations.translation_matrix((450_000.3, 6_200_000.3, 0))
    )
    scene.export(tmp_path / "utm.glb")
    assert read_model(tmp_path / "utm.glb").warnings == []


@pytest.mark.parametrize(("suffix", "advice"), [("dwg", "DXF"), ("rvt", "IFC"), ("nwd", "Navisworks")])
def test_closed_formats_say_what_to_export(tmp_path, suffix, advice):
    with pytest.raises(InputError, match=advice):
        read_model(tmp_path / f"model.{suffix}")


def test_dxf_faces_meshes_polyfaces_and_nested_blocks(tmp_path):
    drawing = ezdxf.new(units=ezdxf.units.MM)
    square = [(0, 0, 0), (2000, 0, 0), (2000, 1000, 0), (0, 1000, 0)]
    drawing.blocks.new("plate").add_3dface(square)
    drawing.blocks.new("bay").add_blockref("plate", (5000, 0, 0), {"rotation": 90, "xscale": 2})
    space = drawing.modelspace()
    space.add_blockref("bay", (0, 0, 3000), {"layer": "upper"})
    space.add_polyface({"layer": "polyface"}).append_face(square)
    with space.add_mesh({"layer": "mesh"}).edit_data() as data:
        data.vertices, data.faces = square, [[0, 1, 2, 3]]
    drawing.saveas(tmp_path / "model.dxf")
    model = read_model(tmp_path / "model.dxf")
    assert extent(model.select(["upper"], [], [])) == pytest.approx([4, 0, 3, 5, 4, 3])
    for layer in ("polyface", "mesh"):
        assert extent(model.select([layer], [], [])) == pytest.approx([0, 0, 0, 2, 1, 0])


def test_a_dxf_solid_is_refused_unless_excluded(tmp_path):
    drawing = ezdxf.new(units=ezdxf.units.M)
    drawing.modelspace().add_3dface([(0, 0, 0), (9, 0, 0), (9, 9, 0)])
    solid = drawing.modelspace().add_3dsolid({"layer": "tank"})
    ezdxf.acis.api.export_dxf(solid, [ezdxf.acis.api.body_from_mesh(ezdxf.render.forms.cube())])
    drawing.saveas(tmp_path / "model.dxf")
    with pytest.raises(InputError, match="tank"):
        read_model(tmp_path / "model.dxf")
    assert extent(read_model(tmp_path / "model.dxf", exclude=["tank"]))[3] == 9


def step_text(triangles):
    """A faceted solid in millimetres."""
    lines = []

    def add(text):
        lines.append(f"#{len(lines) + 1}={text};")
        return f"#{len(lines)}"

    def triple(kind, values):
        return add(f"{kind}('',({','.join(f'{value:.6f}' for value in values)}))")

    faces = []
    for corners in triangles:
        points = [triple("CARTESIAN_POINT", corner) for corner in corners]
        normal = triple("DIRECTION", np.cross(corners[1] - corners[0], corners[2] - corners[0]))
        axes = add(
            f"AXIS2_PLACEMENT_3D('',{points[0]},{normal},{triple('DIRECTION', corners[1] - corners[0])})"
        )
        loop = add(f"POLY_LOOP('',({','.join(points)}))")
        bound, plane = add(f"FACE_OUTER_BOUND('',{loop},.T.)"), add(f"PLANE('',{axes})")
        faces.append(add(f"FACE_SURFACE('',({bound}),{plane},.T.)"))
    shell = add(f"CLOSED_SHELL('',({','.join(faces)}))")
    solid = add(f"FACETED_BREP('slab',{shell})")
    unit = add("(LENGTH_UNIT() NAMED_UNIT(*) SI_UNIT(.MILLI.,.METRE.))")
    space = add(
        f"(GEOMETRIC_REPRESENTATION_CONTEXT(3) GLOBAL_UNIT_ASSIGNED_CONTEXT(({unit})) "
        "REPRESENTATION_CONTEXT('',''))"
    )
    shape = add(f"FACETED_BREP_SHAPE_REPRESENTATION('',({solid}),{space})")
    field = add("APPLICATION_CONTEXT('design')")
    context = add(f"PRODUCT_CONTEXT('',{field},'mechanical')")
    product = add(f"PRODUCT('slab','slab','',({context}))")
    version = add(f"PRODUCT_DEFINITION_FORMATION('','',{product})")
    stage = add(f"PRODUCT_DEFINITION_CONTEXT('part definition',{field},'design')")
    definition = add(f"PRODUCT_DEFINITION('','',{version},{stage})")
    owner = add(f"PRODUCT_DEFINITION_SHAPE('','',{definition})")
    add(f"SHAPE_DEFINITION_REPRESENTATION({owner},{shape})")
    header = (
        "FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));"
    )
    return "\n".join(["ISO-10303-21;HEADER;", header, "ENDSEC;DATA;", *lines, "ENDSEC;END-ISO-10303-21;"])


def test_step_is_read_in_the_unit_it_declares(tmp_path):
    (tmp_path / "slab.step").write_text(step_text(box((0, 0, 0), (10_000, 6000, 2000))))
    assert extent(read_model(tmp_path / "slab.step")) == pytest.approx([0, 0, 0, 10, 6, 2], abs=1e-5)
    assert read_model(tmp_path / "slab.step").parts[0].matches("slab")


def test_a_step_face_that_gives_no_triangles_is_counted(tmp_path):
    text = step_text(box((0, 0, 0), (9000, 6000, 2000)))
    (tmp_path / "whole.step").write_text(text)
    (tmp_path / "holed.step").write_text(text.replace("=PLANE(", "=VENDOR_SURFACE(", 2))
    assert read_model(tmp_path / "whole.step").warnings == []
    (warning,) = read_model(tmp_path / "holed.step").warnings
    assert warning.startswith("holed.step: 2 of its 12 faces could not be turned into triangles")


def test_a_step_assembly_s_external_part_is_refused(tmp_path):
    link = "#9999=DOCUMENT_FILE('wall.stp','',$,$,'',$);ENDSEC;END"
    (tmp_path / "a.step").write_text(
        step_text(box((0, 0, 0), (9000, 6000, 2000))).replace("ENDSEC;END", link)
    )
    with pytest.raises(InputError, match=r"wall\.stp / external file"):
        read_model(tmp_path / "a.step")


def test_ifc_in_millimetres_with_a_door_an_opening_and_a_space(tmp_path):
    import ifcopenshell.api as api

    file = api.run("project.create_file")
    api.run("root.create_entity", file, ifc_class="IfcProject")
    api.run("unit.assign_unit", file)
    context = api.run("context.add_context", file, context_type="Model")
    body = api.run(
        "context.add_context",
        file,
        context_type="Model",
        context_identifier="Body",
        target_view="MODEL_VIEW",
        parent=context,
    )

    def add(kind, name, at, size):
        product = api.run("root.create_entity", file, ifc_class=kind, name=name)
        api.run(
            "geometry.edit_object_placement",
            file,
            product=product,
            matrix=trimesh.transformations.translation_matrix(at),
        )
        shape = api.run(
            "geometry.add_wall_representation",
            file,
            context=body,
            length=size[0],
            thickness=size[1],
            height=size[2],
        )
        api.run("geometry.assign_representation", file, product=product, representation=shape)
        return product

    add("IfcSlab", "Deck", (0, 0, -0.2), (6, 12, 0.2))
    wall = add("IfcWall", "Wall", (0, 6, 0), (6, 0.2, 3))
    api.run(
        "feature.add_feature",
        file,
        feature=add("IfcOpeningElement", "Hole", (2.5, 5.9, 0), (1, 0.4, 2.1)),
        element=wall,
    )
    add("IfcDoor", "Door", (2.5, 6.05, 0), (1, 0.05, 2.1))
    add("IfcSpace", "Shelter", (0, 10, 0), (6, 2, 3))
    file.write(tmp_path / "model.ifc")
    keys = {"people": [{"at": [3, 1, 0]}], "muster_stations": [{"tag": "TR", "space": "shelter"}]}
    study = load_study(write_toml(tmp_path / "study.toml", {"geometry": {"files": ["model.ifc"]}, **keys}))
    assert study.muster().people["distance_m"][0] == pytest.approx(9, rel=0.005)


def test_a_person_upstairs_walks_out_of_the_duplex(tmp_path):
    (tmp_path / "ground.obj").write_text("v -6 -24 0\nv 15 -24 0\nv 15 6 0\nv -6 6 0\nf 1 2 3 4\n")
    keys = {
        "geometry": {"files": [str(sample("duplex.ifc")), "ground.obj"]},
        "areas": [{"tag": room, "space": room, "manning": 1} for room in ("A202", "A203", "B202", "B203")],
        "muster_stations": [region((12, -12, 15, -6), -0.2, tag="OUT")],
    }
    people = load_study(write_toml(tmp_path / "study.toml", keys)).muster().people
    assert list(people["outcome"]) == ["mustered"] * 4
    assert (people["start_z"] > 3).all()


@pytest.mark.parametrize(
    ("name", "up", "rise_m"), [("nav_test.obj", "y", 8), ("multi_level_u_stair.obj", "z", 2.5)]
)
def test_the_sample_meshes_give_connected_levels(name, up, rise_m):
    navmesh = build_navmesh(read_model(sample(name), "m", up).solid_triangles(), Body())
    labels = navmesh.components()
    assert max(np.ptp(navmesh.centres[labels == label, 2]) for label in set(labels)) > rise_m
