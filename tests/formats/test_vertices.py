import gzip

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fieldfold import FieldfoldWarning, InputError
from fieldfold.formats.geometry.vertices import read_vertices

TRIANGLE = [[0.5, -1], [2, 0.25], [-1.5, 3]]
PLAIN = "0.5,-1\n2,0.25\n-1.5,3\n"


def read(folder, content, unit=None):
    path = folder / "outline.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_vertices(path, unit)


@pytest.mark.parametrize(
    "content",
    [
        PLAIN,
        PLAIN.rstrip(),
        "x,y\n" + PLAIN,
        "# x_m, y_m\n" + PLAIN,
        "# x y\n" + PLAIN,
        "Hull section, revision 2\n\n# drawn 2026-01-05\nx,y\n" + PLAIN + "\n\n",
        "hull section\n" + PLAIN,
        "3\n" + PLAIN,
        PLAIN.replace("\n", "\n\n"),
        "NACA 0012\n  0.5  -1\n  2.0E+00  2.5D-01\n -1.5  3\n",
        "X coordinate,Y coordinate\n" + PLAIN,
        ("x,y\r\n" + PLAIN.replace("\n", "\r\n")).encode("utf-8-sig"),
        ("x\ty\n" + PLAIN.replace(",", "\t")).encode("utf-16"),
        gzip.compress(PLAIN.encode(), mtime=0),
        "sep=;\nx;y\n0,5;-1\n2;0,25\n-1,5;3\n",
        "0,5 -1\n2 0,25\n-1,5 3\n",
        '"x","y"\n"0,5","-1"\n"2","0,25"\n"-1,5","3"\n',
        "0.5, \N{MINUS SIGN}1,\n2, 0.25,\n-1.5, 3,\n,,\n",
        "y,x\n-1,0.5\n0.25,2\n3,-1.5\n",
        ",x,y\n0,0.5,-1\n1,2,0.25\n2,-1.5,3\n",
        "\tx\ty\n\t0.5\t-1\n\t2\t0.25\n\t-1.5\t3\n",
        "name,x,y,note\nbow,0.5,-1,\nkeel,2,0.25,weld\nstern,-1.5,3,\n",
        "1,0.5,-1\n2,2,0.25\n3,-1.5,3\n",
        "0.5,-1,7\n2,0.25,7\n-1.5,3,7\n",
        "X [mm],Y [mm],Z [mm]\n500,-1000,0\n2000,250,0\n-1500,3000,0\n",
        "x (cm) y (cm)\n50 -100\n200 25\n-150 300\n",
        "x,y\n[cm],[cm]\n50,-100\n200,25\n-150,300\n",
    ],
)
def test_it_reads_tables_as_people_save_them(tmp_path, content):
    np.testing.assert_allclose(read(tmp_path, content), TRIANGLE)


def test_a_unit_comes_from_the_flag_only_where_the_titles_have_none(tmp_path):
    np.testing.assert_allclose(read(tmp_path, PLAIN, "in"), 0.0254 * np.array(TRIANGLE))
    with pytest.raises(InputError, match="titles say mm"):
        read(tmp_path, "x_mm,y_mm\n" + PLAIN, "cm")
    with pytest.warns(FieldfoldWarning, match="mentions 'mm' but is read in metres"):
        read(tmp_path, "# all lengths in mm\n" + PLAIN)


def test_a_break_that_may_part_two_bodies_draws_a_warning(tmp_path):
    with pytest.warns(FieldfoldWarning, match="break after line 3"):
        assert len(read(tmp_path, PLAIN + "\n5,5\n6,5\n6,6\n")) == 6


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("x,y\n", "no rows of numbers"),
        ("x,y\n0,0\n1,oops\n0,1\n", "line 3: 'oops'"),
        ("x,y\n0,oops\n" + PLAIN, "line 2: 'oops'"),
        ("0,oops\n" + PLAIN, "line 1: 'oops'"),
        ("x,y\n#DIV/0!,0\n" + PLAIN, "line 2: '#DIV/0!'"),
        ("x,y\n#REF!,#REF!\n" + PLAIN, "line 2: '#REF!'"),
        ("#N/A,#N/A\n" + PLAIN, "line 1: '#N/A'"),
        ("x;y\n#WERT!;0\n" + PLAIN.replace(",", ";"), "line 2: '#WERT!'"),
        ("x y\n#NAME? 0\n" + PLAIN.replace(",", " "), "line 2: '#NAME"),
        ("x,y\n#####,#####\n" + PLAIN, "line 2: '#####'"),
        ("x,y\nn/a,n/a\n" + PLAIN, "line 2"),
        (PLAIN + "#REF!,#REF!\n", "line 4: '#REF!'"),
        (PLAIN + "Err:502,\n", "line 4: 'Err:502'"),
        (PLAIN + "l2.5,3\n", "line 4: 'l2.5'"),
        (PLAIN + "TRUE,FALSE\n", "line 4: 'TRUE'"),
        ("O.5,1\n" + PLAIN, "do not name x and y"),
        ("0.5 oops\n0 0\n1 0\n1 1\n", "'0.5 oops' is not a whole vertex"),
        ("0.5,\n" + PLAIN, "not a whole vertex"),
        ("x,y\n0.5\n" + PLAIN, "line 2|neither units nor a vertex"),
        ("0,0\n1\n0,1\n", "line 2: it has 1 cells"),
        ("0,0\n1,\n0,1\n", "line 2"),
        (PLAIN + "second body\n" + PLAIN, "line 4: this text interrupts"),
        ("radius,angle\n" + PLAIN, "do not name x and y"),
        ("# r,theta\n" + PLAIN, "do not name x and y"),
        ("x [lambda],y [lambda]\n" + PLAIN, "do not name x and y"),
        ("x/lambda y/lambda\n0 0\n1 0\n1 1\n", "do not name x and y"),
        ("x,y,z\n0,0,0\n1,0,1\n0,1,2\n", "third coordinate varies"),
        ("0,1,1,0\n0,0,1,1\n", "4 cells and no titles"),
        ("x,y,x,y\n0,1,1,0\n", "twice"),
        (b"PK\x03\x04rest", "save the vertices as CSV"),
    ],
)
def test_it_refuses_what_it_would_have_to_guess(tmp_path, content, message):
    with pytest.raises(InputError, match=rf"outline\.csv.*({message})"):
        read(tmp_path, content)


@given(
    st.lists(st.tuples(*2 * [st.floats(-1e6, 1e6)]), min_size=3, max_size=8),
    st.sampled_from([",", ", ", ";", "\t", " ", "|"]),
    st.booleans(),
)
def test_every_digit_survives(tmp_path, vertices, separator, titled):
    lines = titled * [f"x{separator}y"] + [f"{x!r}{separator}{y!r}" for x, y in vertices]
    np.testing.assert_array_equal(read(tmp_path, "\n".join(lines) + "\n"), vertices)


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::fieldfold.FieldfoldWarning")
@settings(max_examples=300)
@given(st.lists(st.sampled_from([*'xyz01,,;\t "#\n\n\n.-', "mm", "x,y\n", "1,2\n", "nan", "inf"])))
def test_any_text_gives_vertices_or_an_input_error(tmp_path, pieces):
    try:
        vertices = read(tmp_path, "".join(pieces))
    except InputError as error:
        assert "outline.csv" in str(error)
    else:
        assert vertices.shape[1:] == (2,)
