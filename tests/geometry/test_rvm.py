import struct
import tracemalloc
from collections import Counter
from math import pi, tan

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from musterline.core.errors import InputError
from musterline.geometry import parts as parts_module
from musterline.geometry.parts import STEEL_GREY, triangle_areas
from musterline.geometry.readers import rvm
from musterline.geometry.readers.rvm import read_rvm
from support import sample

MM = np.vstack([np.eye(3) / 1000, np.zeros(3)])
MIRROR = np.array([[0, 0.001, 0], [0.0006, 0, 0.0008], [-0.0008, 0, 0.0006], [100, -20, 30]])


# A small RVM writer. A chunk is its tag and its content.
def words(*values):
    return struct.pack(f">{len(values)}I", *values)


def floats(*values):
    return np.concatenate([np.ravel(value) for value in values]).astype(">f4").tobytes()


def text(value):
    raw = value if isinstance(value, bytes) else value.encode()
    return words(-(-len(raw) // 4)) + raw + bytes(-len(raw) % 4)


def primitive(kind, *sizes, matrix=MM, tag="PRIM", tail=b""):
    transparency = b"" if tag == "PRIM" else b"\x32\0\0\0"
    return [(tag, words(1, kind) + floats(matrix, np.zeros(6)) + transparency + floats([*sizes]) + tail)]


def facets(*faces, **keys):
    tail = words(len(faces))
    for face in faces:
        tail += words(len(face))
        for contour in face:
            tail += words(len(contour)) + floats([[*corner, 0, 0, 1] for corner in contour])
    return primitive(11, tail=tail, **keys)


def group(name, *children, material=0, version=1):
    extra = {3: b"\x32\0\0\0", 4: b"\x32" + bytes(27)}.get(version, b"")
    begin = ("CNTB", words(version) + text(name) + floats(7000, 8000, 9000) + words(material) + extra)
    return [begin, *(chunk for child in children for chunk in child), ("CNTE", words(version))]


def model(name):
    return [("MODL", words(1) + text("project") + text(name))]


def encoded(*children, version=1, encoding="Unicode UTF-8", offset=lambda end: end):
    head = words(version) + text("test") + text("") + text("date") + text("user")
    chunks = [("HEAD", head + (text(encoding) if version > 1 else b"")), *model("/MODEL")]
    data = bytearray()
    for tag, content in (*chunks, *(chunk for child in children for chunk in child), ("END:", words(1))):
        data += words(*map(ord, tag), offset(len(data) + 24 + len(content)), 1) + content
    return bytes(data)


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("rvm") / "plant.rvm"

    def read_bytes(data):
        path.write_bytes(data)
        return read_rvm(path)

    return read_bytes


def shape(read, chunks):
    content = read(encoded(group("/A", chunks)))
    assert not content.unreadable
    return content.parts[0].triangles


def volume(triangles):
    return np.linalg.det(triangles - triangles[0, 0]).sum() / 6


def closed(triangles):
    """Each edge is run along once in each direction, between exactly equal corners."""
    edges = Counter((t[k].tobytes(), t[k - 1].tobytes()) for t in triangles for k in range(3))
    return all(count == 1 and edges[b, a] == 1 for (a, b), count in edges.items())


def bounds(triangles):
    return np.array([triangles.min(axis=(0, 1)), triangles.max(axis=(0, 1))])


def prism(*outlines, height=1000):
    """The faces of an upright prism. The first outline runs anticlockwise, and its holes clockwise."""
    faces = [
        [[(x, y, height) for x, y in outline] for outline in outlines],
        [[(x, y, 0) for x, y in outline[::-1]] for outline in outlines],
    ]
    for outline in outlines:
        for a, b in zip(outline, [*outline[1:], outline[0]], strict=True):
            faces.append([[(*a, 0), (*b, 0), (*b, height), (*a, height)]])
    return faces


def square(low, high):
    return [(low, low), (high, low), (high, high), (low, high)]


BOX = primitive(2, 1000, 2000, 3000)
ELL = [(4000, 0), (4000, 1000), (1000, 1000), (1000, 3000), (0, 3000), (0, 0), (2000, 0)]
# Kind, sizes, the closed form of the volume, and the area of the curved surface or more.
SOLIDS = {
    "pyramid": (1, (4000, 2000, 2000, 1000, 700, -300, 3000), 8 + 2 + 4, 0),
    "pointed pyramid": (1, (4000, 2000, 0, 0, 0, 0, 3000), 8, 0),
    "wedge": (1, (4000, 2000, 4000, 0, 0, 2000, 3000), 12, 0),
    "box": (2, (1000, 2000, 3000), 6, 0),
    "rectangular torus": (3, (2000, 3000, 1000, pi / 2), 5 * pi / 4, 3 * pi / 2),
    "ring": (3, (2000, 3000, 1000, 2 * pi), 5 * pi, 6 * pi),
    "sector": (3, (0, 3000, 1000, -1), 4.5, 3),
    "elbow": (4, (3000, 1000, pi / 2), 1.5 * pi**2, 3 * pi**2),
    "whole torus": (4, (3000, 1000, 2 * pi), 6 * pi**2, 12 * pi**2),
    "elliptical dish": (5, (2000, 1000), 8 * pi / 3, 8 * pi),
    "hanging dish": (5, (2000, -1000), 8 * pi / 3, 8 * pi),
    "spherical dish": (6, (2000, 1000), 13 * pi / 6, 5 * pi),
    "deep spherical dish": (6, (1000, 3000), 6 * pi, 10 * pi),
    "snout": (7, (2000, 1000, 3000, 500, 200, 0, 0, 0, 0), 7 * pi, 10 * pi),
    "cone": (7, (0, 2000, 3000, 0, 0, 0, 0, 0, 0), 4 * pi, 8 * pi),
    "mitre": (7, (1000, 1000, 3000, 0, 0, 0.3, 0.1, -0.4, 0.2), 3 * pi, 6 * pi),
    "cylinder": (8, (2000, 3000), 12 * pi, 12 * pi),
    "sphere": (9, (4000,), 32 * pi / 3, 16 * pi),
}
PLANT = encoded(
    group(
        "/SITE",
        group("/SOLIDS", *(primitive(k, *np.divide(s, 10)) for k, s, _, _ in SOLIDS.values()), version=3),
        group("/PLATE", facets(*prism(square(0, 3000), square(1000, 2000)[::-1])), facets(*prism(ELL)[:2])),
        group("/SPACE", primitive(8, 1, 1, tag="OBST"), primitive(10, 1, 1), version=4),
    ),
    [("COLR", words(1, 5) + b"\1\2\3\0")],
    version=2,
)


@pytest.mark.parametrize("matrix", [MM, MIRROR], ids=["plain", "mirrored"])
@pytest.mark.parametrize("name", SOLIDS)
def test_a_solid_is_closed_faces_outwards_and_has_its_volume(read, name, matrix):
    kind, sizes, expected, curved_m2 = SOLIDS[name]
    triangles = shape(read, primitive(kind, *sizes, matrix=matrix))
    assert closed(triangles)
    assert triangle_areas(triangles).min() > 1e-6
    # Chords 1 cm deep lose two thirds of that on average, in each of two directions at most.
    assert expected - curved_m2 * 0.01 * 4 / 3 - 1e-5 < volume(triangles) < expected + 1e-5


def test_the_mirror_of_these_tests_is_one():
    assert np.linalg.det(MIRROR[:3] * 1000) == pytest.approx(-1)


def test_offsets_and_shears_move_the_right_end(read):
    pyramid = shape(read, primitive(1, 2000, 2000, 0, 0, 6000, -4000, 1000))
    assert bounds(pyramid) == pytest.approx(np.array([[-4, -2, -0.5], [3, 3, 0.5]]))
    snout = shape(read, primitive(7, 1000, 500, 4000, 2000, 0, 0.3, 0, 0, -0.5)).reshape(-1, 3)
    assert snout[snout[:, 2].argmin()] == pytest.approx([-2, 0, -2 - tan(0.3)], abs=1e-6)
    assert snout[snout[:, 2].argmax()] == pytest.approx([1, -0.5, 2 + tan(0.5) / 2], abs=1e-6)


@given(radius_m=st.floats(0.002, 30), unit_m=st.sampled_from([0.001, 0.0254, 1.0]))
def test_a_pipe_has_eight_sides_or_more_and_is_within_a_centimetre(read, radius_m, unit_m):
    triangles = shape(read, primitive(8, radius_m / unit_m, 1 / unit_m, matrix=MM * 1000 * unit_m))
    sides = len(np.unique(triangles[..., :2].reshape(-1, 2), axis=0))
    assert sides >= 8
    assert radius_m * (1 - np.cos(pi / sides)) < 0.01001
    assert bounds(triangles)[1] == pytest.approx([radius_m, radius_m, 0.5], rel=1e-6)


@pytest.mark.parametrize("batch", [7, 100_000])
@pytest.mark.parametrize("matrix", [MM, MIRROR], ids=["plain", "mirrored"])
def test_facet_groups_keep_their_notches_and_holes(read, monkeypatch, matrix, batch):
    monkeypatch.setattr(rvm, "_BATCH", batch)
    plate = prism(square(0, 5000), square(1000, 2000)[::-1], square(3000, 4000)[::-1])
    on_edge = [[[(z, x, y) for x, y, z in contour] for contour in face] for face in plate]
    shapes = [facets(*faces, matrix=matrix) for faces in (prism(ELL), plate, on_edge)]
    parts = read(encoded(*(group("/A", chunks) for chunks in shapes))).parts
    assert [volume(part.triangles) for part in parts] == pytest.approx([6, 23, 23])
    assert [triangle_areas(part.triangles).sum() for part in parts] == pytest.approx([26, 74, 74])
    assert all(closed(part.triangles) for part in parts)


@pytest.mark.parametrize(
    ("outlines", "area_m2"),
    [
        ([square(1000, 2000), square(0, 3000)], 8),  # the hole comes first
        ([square(0, 1000), square(2000, 4000)], 5),  # two islands
        ([square(0, 5000), square(1000, 4000), square(2000, 3000)], 17),  # an island in a hole
        ([square(0, 3000), [(0, 1000), (1000, 1000), (1000, 2000), (0, 2000)]], 8),  # a hole on the edge
        ([[(0, 0), (2000, 2000), (2000, 0), (0, 2000)]], 2),  # a bow tie
        ([[*square(0, 1000), (0, 0)], [(5, 5), (6, 6)]], 1),  # a repeated corner and a stray line
    ],
)
def test_untidy_contours_on_a_slope(read, outlines, area_m2):
    triangles = shape(read, facets([[(x, y, 0.75 * x) for x, y in outline] for outline in outlines]))
    assert triangle_areas(triangles).sum() == pytest.approx(area_m2 * 1.25)
    assert triangles[..., 2] == pytest.approx(0.75 * triangles[..., 0])


def test_the_hierarchy_names_the_parts(read):
    zone = group("/ZONE-1", BOX, group("BOX 1 of /PUMP", BOX, material=2), BOX, material=300)
    colour = [("COLR", words(1, 300) + b"\1\2\3\0")]
    parts = read(encoded(group("/SITE", zone, group("/DECK", BOX)), colour, model("/SECOND"), BOX)).parts
    assert [(part.name, len(part.triangles), part.colour) for part in parts] == [
        ("/ZONE-1", 24, (1, 2, 3)),
        ("BOX 1 of /PUMP", 12, (255, 0, 0)),
        ("/DECK", 12, STEEL_GREY),
        ("/SECOND", 12, STEEL_GREY),
    ]
    assert parts[1].layers[:3] == ("/MODEL", "/SITE", "/ZONE-1")
    for pattern in ("/ZONE-1", "zone-1", "/SITE/ZONE*", "SITE/ZONE-1"):
        assert [part.matches(pattern) for part in parts] == [True, True, False, False]
    assert bounds(parts[1].triangles) == pytest.approx(np.array([[-0.5, -1, -1.5], [0.5, 1, 1.5]]))


def test_what_is_left_out_is_named(read):
    pipe = group(
        "/PIPE",
        primitive(8, 900, 900, tag="INSU"),
        facets(*prism(ELL), tag="OBST"),
        primitive(10, 5, 100),
        primitive(8, 0, 100),
        group("OBSTRUCTION 1 of /PIPE", group("BOX 1", BOX, facets(*prism(ELL)))),
        BOX,
    )
    content = read(encoded(pipe, group("/INSULATION-STORE", BOX)))
    assert {part.name: len(part.triangles) for part in content.parts} == {
        "/PIPE": 12,
        "/INSULATION-STORE": 12,
    }
    assert content.skipped == {
        "insulation volumes": ["/PIPE"],
        "obstruction volumes": ["/PIPE", "BOX 1", "BOX 1"],
        "lines": ["/PIPE"],
        "primitives without a surface": ["/PIPE"],
    }


@pytest.mark.parametrize(
    "chunks",
    [
        primitive(12, 1, 2, 3),
        primitive(8, np.nan, 1),
        primitive(9, 1e30),
        primitive(2, 1, 1, 1, matrix=MM + np.inf),
        facets([[(0, 0, 0), (1, 0, 0), (0, np.nan, 0)]]),
    ],
)
def test_a_primitive_that_cannot_be_read_is_named(read, chunks):
    content = read(encoded(group("/ODD", chunks), group("/WALL", BOX)))
    assert [part.name for part in content.unreadable] == ["/ODD"]
    assert [part.name for part in content.parts] == ["/WALL"]


@pytest.mark.parametrize(
    "offset", [lambda end: end, lambda end: 0, lambda end: end % 256, lambda end: end + 32]
)
@pytest.mark.parametrize("version", [1, 2, 3, 4])
def test_versions_and_wrong_offsets(read, version, offset):
    site = group("/Sjøbunn", group("/甲板", BOX, version=version), BOX, version=version)
    data = encoded(site, [("CNTE", words(1))], version=version, offset=offset)
    assert [part.name for part in read(data + bytes(40) + data).parts] == ["/Sjøbunn", "/甲板"] * 2


@pytest.mark.parametrize(("name", "codec", "version"), [("/Sjø", "latin-1", 1), ("/甲板", "gbk", 2)])
def test_names_in_older_encodings(read, name, codec, version):
    data = encoded(group(name.encode(codec), BOX), version=version, encoding=codec)
    assert read(data).parts[0].name == name


def test_deep_nesting(read):
    levels = [group(f"/L{level}") for level in range(3000)]
    (part,) = read(encoded([begin for begin, _ in levels], BOX, [end for _, end in levels])).parts
    assert (part.name, part.matches("L0"), part.matches("/L2998")) == ("/L2999", True, True)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"solid cube\n", "not an RVM file"),
        (PLANT[:1000], "at byte 1,000, after the start of '/SOLIDS': the file is cut short"),
        (PLANT + PLANT[:9], "cut short"),
        (PLANT + PLANT[:1000], "cut short"),
        (encoded(group("/A", [("WALL", words(1))])), "in '/A': a chunk is of the unknown kind WALL"),
        (encoded(group("/A", BOX)[:-1]), "in '/A': the model ends before this group"),
        (encoded(group("/A", primitive(11, tail=words(2**32 - 1)))), "a count of 4,294,967,295"),
        (encoded(group("/A", primitive(11, tail=words(1, 1, 2**32 - 1)))), "in '/A'"),
        (encoded(group("/A", [("END:", words(1))], BOX)), "in '/A'"),
    ],
    ids=range(9),
)
def test_a_wrong_file_is_refused_with_the_place(read, data, message):
    with pytest.raises(InputError, match=message):
        read(data)


def test_too_many_triangles_are_refused_before_they_are_made(read, monkeypatch):
    monkeypatch.setattr(parts_module, "MAX_TRIANGLES", 1_000_000)
    data = encoded(group("/TANKS", primitive(9, 60_000) * 200))
    tracemalloc.start()
    with pytest.raises(InputError, match="1,000,000 triangles"):
        read(data)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 5e6


def test_a_file_cut_at_any_byte_is_refused(read):
    data = encoded(group("/A", BOX, facets(prism(ELL)[0]), version=3), version=2)
    for size in range(len(data)):
        with pytest.raises(InputError, match="cut short"):
            read(data[:size])


ODD_WORDS = [
    words(0),
    words(11),
    words(2**31),
    words(2**32 - 1),
    floats(np.nan),
    floats(np.inf),
    floats(3e38),
]
DAMAGE = st.tuples(st.integers(0, len(PLANT) // 4 - 1), st.sampled_from(ODD_WORDS)).map(
    lambda change: (4 * change[0], change[1])
) | st.tuples(st.integers(0, len(PLANT) - 1), st.binary(min_size=1, max_size=1))


@settings(max_examples=200)
@given(st.lists(DAMAGE, min_size=1, max_size=4))
def test_a_damaged_file_gives_finite_triangles_or_an_input_error(read, changes):
    data = bytearray(PLANT)
    for at, new in changes:
        data[at : at + len(new)] = new
    try:
        content = read(data)
    except InputError as error:
        assert "byte" in str(error)
    else:
        assert all(np.isfinite(part.triangles).all() for part in content.parts)
        assert sum(len(part.triangles) for part in content.parts) < 200_000


TEXT = """HEAD
     1     1
A program

A date
A user
MODL
     1     1
project
/MODEL
CNTB
     1     2
/Sjøbunn
    0.00    0.00    0.00
     2
PRIM
     1     1
     2
     0.0000000    -0.0010000     0.0000000    10.0000000
     0.0010000     0.0000000     0.0000000    20.0000000
     0.0000000     0.0000000     0.0010000    30.0000000
       -500.00      -1000.00      -1500.00
        500.00       1000.00       1500.00
  1000.0000000  2000.0000000  3000.0000000
INSU
     1     1
     9
 0.001 0 0 0  0 0.001 0 0  0 0 0.001 0  -1 -1 -1 1 1 1  50  2
PRIM
     1     1
    11
 0.0 -0.001 0 10  0.001 0 0 20  0 0 0.001 30  0 0 0 4000 3000 0
     1
     1
     3
 0 0 0  0 0 1  4000 0 0  0 0 1  0 3000 0  0 0 1
CNTE
     1     2
END:
     1     1"""


@pytest.mark.parametrize(("codec", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("cp1252", "\r\n")])
def test_the_text_form(read, codec, newline):
    content = read(TEXT.replace("\n", newline).encode(codec))
    (part,) = content.parts
    assert (part.name, part.colour, len(part.triangles)) == ("/Sjøbunn", (255, 0, 0), 13)
    assert bounds(part.triangles) == pytest.approx(np.array([[7, 19.5, 28.5], [11, 24, 31.5]]))
    assert content.skipped == {"insulation volumes": ["/Sjøbunn"]}


def test_text_that_is_cut_or_lacks_a_line_is_refused(read):
    for size in range(5, len(TEXT.encode())):
        with pytest.raises(InputError, match=r"at line \d+: the file is cut short"):
            read(TEXT.encode()[:size])
    lines = TEXT.encode().splitlines(keepends=True)
    for lost in range(10, len(lines)):
        with pytest.raises(InputError, match="at line"):
            read(b"".join(lines[:lost] + lines[lost + 1 :]))


def sample_primitives():
    """The kind, matrix, stated box and sizes of each, found by the offsets that the reader does not use."""
    data, at = sample("plm-sample.rvm").read_bytes(), 0
    while (tag := data[at + 3 : at + 16 : 4]) != b"END:":
        end, _, _, kind = struct.unpack_from(">4I", data, at + 16)
        if tag == b"PRIM":
            numbers = np.frombuffer(data[at + 32 : end], ">f4")
            yield kind, numbers[:12].reshape(4, 3), numbers[12:18].reshape(2, 3) / 1000, numbers[18:]
        at = end


def test_each_primitive_of_a_real_export_fills_the_box_that_it_states(read):
    items = list(sample_primitives())
    groups = [group(str(n), primitive(item[0], tail=item[3].tobytes())) for n, item in enumerate(items)]
    content = read(encoded(*groups))
    # Ten bends are bare centre lines, with no width or height.
    assert [len(content.skipped[reason]) for reason in ("lines", "primitives without a surface")] == [12, 10]
    assert len(content.parts) == len(items) - 22 == 636
    for part in content.parts:
        kind, _, box, sizes = items[int(part.name)]
        reach = bounds(part.triangles)
        assert closed(part.triangles)
        assert volume(part.triangles) > -1e-12
        if kind == 7 and sizes[3]:
            continue  # PDMS states a box that is narrower than the snout. The next test has these.
        if kind == 1 and sizes[4:6].any():
            reach = np.abs(reach).max(axis=0) * [[-1], [1]]  # PDMS centres this box.
        assert reach == pytest.approx(box, abs=0.01)


def test_the_eccentric_halves_of_a_real_valve_meet_each_other_and_their_pipe(read):
    items = list(sample_primitives())
    first, second = (n for n, (kind, _, _, sizes) in enumerate(items) if kind == 7 and sizes[3])
    ends = []
    for _, matrix, _, sizes in (items[first], items[second]):
        corners = np.unique(shape(read, primitive(7, *sizes, matrix=matrix)).reshape(-1, 3), axis=0)
        upper = (corners - matrix[3]) @ matrix[2] > 0
        ends.append((corners[~upper].mean(axis=0), corners[upper].mean(axis=0)))
    assert ends[0][1] == pytest.approx(ends[1][1], abs=0.001)
    pipe = items[first - 1][1]
    for narrow, _ in ends:
        assert np.linalg.norm(np.cross(narrow - pipe[3], pipe[2] * 1000)) < 0.001
