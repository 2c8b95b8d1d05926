import gzip

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from meshes import binary_stl, box_obj, box_triangles, text_stl

import fieldfold as ff
from fieldfold.formats.geometry.triangles import read_triangles

SIZE = (2.0, 1.0, 0.5)
BOX = box_triangles(SIZE)
FILES = {
    "binary": binary_stl(BOX),
    "binary with a blank header": binary_stl(BOX, bytes(80)),
    "binary with a wide header": binary_stl(BOX, "box".encode("utf-16-le")) + b"\n",
    "text": text_stl(BOX).encode(),
    "capitals and CRLF": text_stl(BOX).upper().replace("\n", "\r\n").encode(),
    "decimal commas": text_stl(BOX).replace(".", ",").encode(),
    "UTF-16": text_stl(BOX).encode("utf-16"),
    "two solids": (text_stl(BOX[:5]) + text_stl(BOX[5:])).encode(),
    "gzip": gzip.compress(binary_stl(BOX), mtime=0),
    "obj": box_obj(SIZE).encode(),
    "obj with a BOM": box_obj(SIZE).encode("utf-8-sig"),
    "obj with continued lines": box_obj(SIZE).replace("f ", "f \\\n").encode(),
}


def read(tmp_path, contents):
    (tmp_path / "mesh").write_bytes(contents)
    return read_triangles(tmp_path / "mesh")


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_box(tmp_path, name):
    triangles = read(tmp_path, FILES[name])
    assert triangles.shape == (12, 3, 3)
    assert ff.Surface.from_triangles(triangles).area == pytest.approx(7)
    assert np.linalg.det(triangles).sum() / 6 == pytest.approx(1)


def test_a_concave_face_keeps_its_area_and_may_count_backwards(tmp_path):
    outline = [(3, 0), (3, 3), (2, 3), (2, 1), (1, 1), (1, 3), (0, 3), (0, 0)]
    text = "".join(f"v {x} {y} 1\n" for x, y in outline) + "f -8 -7 -6 -5 -4 -3 -2 -1\n"
    assert ff.Surface.from_triangles(read(tmp_path, text.encode())).area == pytest.approx(7)


@pytest.mark.parametrize(
    ("contents", "cause"),
    [
        (b"", "empty"),
        (FILES["binary"][:-50], "promises 12 faces"),
        (FILES["text"].rpartition(b"endsolid")[0], "cut short"),
        (FILES["text"].replace(b"endloop", b"vertex 0 0 0", 1), "line 8: .* three vertices"),
        (FILES["text"].replace(b"-1.000000e+00", b"one", 1), "line 4: expected a vertex"),
        (FILES["obj"] + b"f 1 2 9\n", "not among the file's 8"),
        (FILES["obj"] + b"f 1 2\n", "three or more"),
        (b"ISO-10303-21;\nHEADER;\n", "neither STL nor OBJ"),
    ],
    ids=range(8),
)
def test_a_damaged_file_is_refused_with_the_cause(tmp_path, contents, cause):
    with pytest.raises(ff.InputError, match=cause):
        read(tmp_path, contents)


@given(st.sampled_from(sorted(FILES)), st.integers(0, 600), st.binary(max_size=8), st.booleans())
def test_any_damage_gives_triangles_or_a_refusal(tmp_path, name, place, junk, is_cut):
    contents = FILES[name][:place] + junk + FILES[name][place + 3 :] * (not is_cut)
    try:
        surface = ff.Surface.from_triangles(read(tmp_path, contents))
    except ff.InputError:
        return
    assert surface.area > 0


def test_the_reflector_s_meshes_have_the_faces_that_they_list(data):
    for name, faces in (("reflector", 1964), ("feed_and_arm", 752)):
        assert read_triangles(data / "mat" / f"sr40_{name}.obj").shape == (faces, 3, 3)
