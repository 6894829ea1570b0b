"""Node files and case files, as people save them."""

import codecs

import numpy as np
import pytest
import sphcore as sc
from hypothesis import given, settings
from hypothesis import strategies as st
from sphcore._cli.request import Request

NODES = [1.5, 1.75, 2.0, 2.25, 2.5]
ENCODINGS = {
    "utf-8": lambda text: text.encode(),
    "utf-8 with a mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 big-endian": lambda text: codecs.BOM_UTF16_BE + text.encode("utf-16-be"),
    "utf-16 with no mark": lambda text: text.encode("utf-16-le"),
    "utf-32": lambda text: text.encode("utf-32"),
    "cp1252": lambda text: text.encode("cp1252"),
}


@pytest.fixture
def save(tmp_path):
    def write(content, name="nodes.txt"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.mark.parametrize(
    "text",
    [
        "1.5 1.75 2 2.25 2.5",
        "1.5,1.75,2,2.25,2.5,\n",
        "[1.5, 1.75, 2.0, 2.25, 2.5]",
        "r = 1.5, 1.75, 2.0,\n    2.25, 2.5\n",
        "# faces\n\n1.5  ! wall\n1.75\n\n% middle\n2\n2.25\n2.5 // wall\n\n\x1a",
        "Radial faces of 4 cells\ncells 4 8 16\n------\n1.5\n1.75\n2\n2.25\n2.5\n",
        "5\n1.5\n1.75\n2\n2.25\n2.5\n",
        "4\n0 1.5\n1 1.75\n2 2\n3 2.25\n4 2.5\n",
        "i,r\n1,1.5\n2,1.75\n3,2\n4,2.25\n5,2.5\n,\n",
        ",0\n0,1.5\n1,1.75\n2,2.0\n3,2.25\n4,2.5\n",
        "1\t2\t3\t4\t5\n1.5\t1.75\t2\t2.25\t2.5\n",
        "  1.5D+00  0.175d1  2.D0\n  2.25E+000  .25D+01\n",
        "1,5\n1,75\n2\n2,25\n2,5\n",
        "1,500\n1,750\n2,000\n2,250\n2,500\n",
        "1,5 1,75 2 2,25 2,5",
        "1,5, 1,75, 2, 2,25, 2,5",
        "sep=;\nNr;Radius\n1;1,5\n2;1,75\n3;2\n4;2,25\n5;2,5D+00\n",
        '1,"1,5"\n2,"1,75"\n3,2\n4,"2,25"\n5,"2,5"\n',
        "radius,i\n1.5,0\n1.75,1\n2,2\n2.25,3\n2.5,4\n",
        'Run 7, new\nnote,Node,Radius (m),dr\n"wall, #1",1,1.5,1\n,2,1.75,2\nmid,3,2,3\n,4,2.25,4\n,5,2.5\n',
        "Bemerkung;Abstand;Nr\n;m;\nWand;1,5;1\n;1,75;2\n;2;3\n;2,25;4\nWand;2,5;5\n;;\n",
        "# T r [m] note\n1 1.5 inner wall\n3 1.75\n5 2\n7 2.25\n9 2.5 outer wall\n",
        "centre\tface\n1.6\t1.5\n1.9\t1.75\n2.1\t2\n2.4\t2.25\n\t2.5\n",
        "radius,1.5,1.75,2,2.25,2.5\ni,1,2,3,4,5\n",
        "r in m\n1.5 1.75 2\n2.25 2.5\n",
        "radius, m\n1,5\n1,75\n2\n2,25\n2,5\n",
        "1.5\xa01.75\u202f2\u200b 2.25 2.5",
    ],
)
def test_layouts_of_nodes(save, text):
    assert sc.Nodes(save(text)).values.tolist() == NODES


@pytest.mark.parametrize(
    "text", ["3\n4\n5\n6\n", "3,4,5,6", "1,3\n2,4\n3,5\n4,6\n5,7.0\n", "r,i\n3,0\n4,1\n5,2\n6,3"]
)
def test_whole_nodes_are_not_taken_for_a_count_or_for_decimals(save, text):
    assert sc.Nodes(save(text)).values.tolist()[:4] == [3, 4, 5, 6]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("r\n0,0\n1,5\n2,7\n", "line 2: '0,0' is ambiguous"),
        ("1.5\n\n2.0\n1.9\n2.5\n", "line 4: the nodes must rise, but 1.9 follows 2"),
        ("1,5\n2,0\n1,9\n2,5\n", "line 3: the nodes must rise, but 1.9 follows 2"),
        ("1.5\n1.5\n2.5\n", "line 2: the nodes must rise"),
        ("1.5O\n2\n2.2\n2.5\n", "line 1: '1.5O' is not a finite number"),
        ("1.5\nnan\n2.5\n", "line 2: 'nan' is not"),
        ("r\nN/A\n2\n2.2\n2.5\n", "line 2: 'N/A' is not"),
        ("1.5\n#DIV/0!\n2.2\n2.5\n", "line 2: '#DIV/0!' is not"),
        ("1.5\n2\n2.5\nend\n", "line 4: 'end' is not"),
        ("1.5\n1,75\n2.5\n", "line 2: found 2 numbers"),
        ("1.5,,2,2.5", "line 1: a value is missing"),
        ("face centre\n1.5 1.6\n1.7 1.8\n1.9 2.0\n", "line 2: cannot tell which of 2 columns"),
        ("1 1.5 0.2\n2 1.7 0.2\n3 1.9 0.2\n", "line 1: cannot tell which of 3 columns"),
        ("1 1.5\n2 1.7\n4 2.5\n", "line 3: expected the index 3"),
        ("r,note\n1.5,a\n,b\n2,c\n2.5,d\n", "line 3: a node is missing"),
        ("r,T\n1.5,1\n2.5,3\n2,5\n", "line 4: the nodes must rise"),
        ("r,colat\n1.5,0\n2,1.5\n2.5,3\n", "line 2: cannot tell which of 2 columns"),
        ("# nothing\n", "holds no nodes"),
        (b"\x89HDF\r\n\x1a\n" + bytes(100), "is not a text file"),
    ],
)
def test_bad_nodes_are_refused_by_file_and_line(save, text, message):
    with pytest.raises(ValueError, match=rf"nodes\.txt,? {message}"):
        sc.Nodes(save(text))


@settings(derandomize=True, deadline=None, database=None)
@given(
    widths=st.lists(st.floats(1e-3, 10), min_size=3, max_size=20),
    encode=st.sampled_from(list(ENCODINGS.values())),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    separator=st.sampled_from([" ", "\t", ";", " ; "]),
    layout=st.sampled_from(["row", "column", "indexed"]),
    sign=st.sampled_from(".,"),
    exponent=st.sampled_from("eEdD"),
    header=st.sampled_from(["", "rayon à t = 0", "# r"]),
)
def test_any_way_of_saving_gives_the_same_bits(
    tmp_path_factory, widths, encode, ending, separator, layout, sign, exponent, header
):
    nodes = np.cumsum(widths)
    words = [f"{node:.16e}".replace(".", sign).replace("e", exponent) for node in nodes]
    lines = {
        "row": [separator.join(words)],
        "column": words,
        "indexed": [f"{index}{separator}{word}" for index, word in enumerate(words)],
    }[layout]
    path = tmp_path_factory.getbasetemp() / "any-nodes.txt"
    path.write_bytes(encode(ending.join([header, *lines])))
    assert np.array_equal(sc.Nodes(path).values, nodes)


def read(path, **flags):
    return Request(str(path), flags)


@pytest.mark.parametrize("encode", ENCODINGS.values(), ids=ENCODINGS)
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_encodings_of_a_case_file(save, encode, ending):
    lines = ["# Température", 'case = "convection"', "", "prandtl = 0.7  # air", "cells = [", "6, 8, 16]"]
    request = read(save(encode(ending.join(lines)), "case.toml"))
    assert request.given == {"prandtl": 0.7, "cells": [6, 8, 16]}


@pytest.mark.parametrize(
    ("line", "value"),
    [
        ("rayleigh = 3.0D+04  # Fortran", 3e4),
        ("rayleigh = 3.e4", 3e4),
        ("rayleigh = 30_000", 3e4),
        ('rayleigh = "3e4"', 3e4),
        ("prandtl = 0,7", 0.7),
        ("prandtl\xa0=\xa00,125", 0.125),
        ("radius-ratio = .5", 0.5),
        ("cells = 6 8 16", [6, 8, 16]),
        ("cells = (6,8,16)", [6, 8, 16]),
        ("slowing = False", False),
        ("slowing = .TRUE.", True),
        ("scheme = \u201cab2\u201d", "ab2"),
        ("Scheme = AB2", "ab2"),
        ("tolerance = inf", float("inf")),
        ("wall_time = 2-12", 216000),
        ("wall_time = 01:30:00", 5400),
        ("wall_time = 1,5h", 5400),
        ("r_spacing = tanh 1,5 end", "tanh 1.5 end"),
        ("r_spacing = [1.5D0, 2.D0, 2.5D0]", [1.5, 2, 2.5]),
    ],
)
def test_values_of_a_case_file(save, line, value):
    assert list(read(save(f"case = Convection\n{line}", "case.toml")).given.values()) == [value]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("rayleigh = 30,000", "rayleigh is ambiguous: write 30000 or 30.000"),
        ("rayleigh = 30 000", "rayleigh must be a number"),
        ("rayleigh = nan", "rayleigh must be finite"),
        ("rayleigh = true", "rayleigh must be a number"),
        ("raleigh = 1e4", "unknown key 'raleigh'; did you mean 'rayleigh'"),
        ("prandtl = 0", "prandtl must be positive"),
        ("cells = [6, 8.5, 16]", "cells must be a whole number"),
        ("cells = [6, 8]", "cells must be three whole numbers"),
        ("cells = [6, 8,", "not valid TOML"),
        ("prandtl 0.7", "not valid TOML"),
        ("prandtl =", "not valid TOML"),
        ("scheme = 'rk4'", "unknown scheme 'rk4'"),
        ("case = 'jet'", "case is set in line 1 already"),
        ("[numerics]", "a case file has no sections"),
        ("output = 'résultats'", "output has letters of an unknown encoding"),
        ("r_spacing = 'tanh -1'", "r_spacing: strength must not be negative"),
        ("r_spacing = 'lost.txt'", "r_spacing must be .* there is no file .*lost.txt"),
    ],
)
def test_bad_case_files_are_refused_by_file_and_line(save, line, message):
    path = save(f'case = "convection"\n\n{line}\n'.encode("cp1252"), "case.toml")
    with pytest.raises(ValueError, match=rf"case\.toml, line 3: {message}"):
        read(path).build()


def test_paths_start_from_the_case_file_and_flags_override_it(save, tmp_path):
    save("\n".join(map(str, NODES)))
    lines = [
        "case = 'convection'",
        "cells = [4, 4, 8]",
        "prandtl = 0",
        "r_spacing = 'nodes.txt'",
        "output = 'out'",
    ]
    request = read(save("\n".join(lines), "case.toml"), prandtl="4", rayleigh="100")
    model = request.build()
    assert model.grid.edges[0] == pytest.approx(NODES)
    assert model.viscosity == pytest.approx(0.2)
    assert request.given["output"] == tmp_path / "out"
