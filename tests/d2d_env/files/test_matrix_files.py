import io
import pickle
import warnings
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from d2d_env import Scenario

# Many of these values are odd on purpose; the warnings have tests of their own.
pytestmark = pytest.mark.filterwarnings("ignore:(snr_db|positions_m) in :UserWarning")

MATRICES = {
    "cache": np.array([[1, 0, 1, 1], [0, 1, 1, 0], [1, 1, 0, 0]]),
    "positions_m": np.array([[12.5, -40], [0, 7.25], [-130.75, 1200]]),
    "snr_db": np.array([[0, 12.5, -np.inf], [9, 0, -3.25], [1.5, 20, 0]]),
}
COLUMNS = {
    "cache": ["f1", "f2", "f3", "f4"],
    "positions_m": ["x (m)", "y (m)"],
    "snr_db": ["UE 1", "UE 2", "UE 3"],
}


def read(name, path):
    return getattr(Scenario(**{name: path}), name)


def read_text(name, tmp_path, text):
    (path := tmp_path / "own.csv").write_text(text, encoding="utf-8")
    return read(name, path)


def lines(name, delimiter=","):
    return "".join(delimiter.join(f"{value:g}" for value in row) + "\n" for row in MATRICES[name])


def frame(name, named=False):
    return pd.DataFrame(MATRICES[name], columns=COLUMNS[name] if named else None)


def numpy_text(name):
    np.savetxt(text := io.StringIO(), MATRICES[name], header="made by hand\nsecond line")
    return text.getvalue()


TEXT_FORMS = {
    "commas": lines,
    "commas and spaces": lambda name: lines(name, ", "),
    "semicolons, decimal commas": lambda name: lines(name, ";").replace(".", ","),
    "tabs": lambda name: lines(name, "\t"),
    "tabs, decimal commas": lambda name: lines(name, "\t").replace(".", ","),
    "runs of spaces": lambda name: "  " + lines(name, "    "),
    "spaces, decimal commas": lambda name: lines(name, " ").replace(".", ","),
    "quoted decimal commas": lambda name: frame(name, True).to_csv(decimal=",", quoting=1),
    "CRLF": lambda name: lines(name).replace("\n", "\r\n"),
    "CR": lambda name: lines(name).replace("\n", "\r"),
    "title": lambda name: "Café measurements, run 7\n\n" + lines(name),
    "padded title": lambda name: "Run 7,,,\n,,,\n" + frame(name, True).to_csv(index=False),
    "title with a number, spaces": lambda name: "Measured in hall 7\n" + lines(name, " "),
    "title over pandas' header": lambda name: "Hall A, second run\n" + frame(name).to_csv(),
    "title with a leading digit": lambda name: "5G testbed\n" + lines(name),
    "comments": lambda name: "# one\n% two\n" + lines(name).replace("\n", " # note\n// more\n", 1),
    "empty rows": lambda name: "\n" + lines(name).replace("\n", "\n\n,,\n"),
    "trailing commas": lambda name: lines(name).replace("\n", ",,\n"),
    "blank margin": lambda name: "".join(f",,{line}\n" for line in lines(name).split()),
    "footer": lambda name: lines(name) + "\nExported from the planner\n",
    "Excel's sep line": lambda name: "sep=;\n" + lines(name, ";"),
    "MATLAB rows": lambda name: lines(name, " ").replace("\n", ";\n"),
    "typographic minus": lambda name: lines(name).replace("-", "−"),
    "header": lambda name: frame(name, True).to_csv(index=False),
    "header and index": lambda name: frame(name, True).to_csv(),
    "named index from 1": lambda name: (
        frame(name, True).set_axis([1, 2, 3]).to_csv(index_label="Device")
    ),
    "named rows": lambda name: (
        frame(name, True).set_axis(["UE 1", "UE 2", "UE 3"]).to_csv(sep="\t")
    ),
    "notes at the end": lambda name: frame(name, True).assign(Notes=["roof", "", "new"]).to_csv(),
    "R's short header": lambda name: frame(name, True).to_csv(index_label=False),
    "index alone": lambda name: frame(name).to_csv(header=False),
    "pandas' defaults": lambda name: frame(name).to_csv(),
    "pandas, German": lambda name: frame(name).to_csv(sep=";", decimal=","),
    "pandas, saved twice": lambda name: pd.read_csv(
        io.StringIO(frame(name, True).to_csv())
    ).to_csv(),
    "pandas' print": lambda name: frame(name).to_string(),
    "NumPy's savetxt": numpy_text,
}


@pytest.mark.parametrize("form", TEXT_FORMS)
@pytest.mark.parametrize("name", MATRICES)
def test_each_form_of_text_gives_the_clean_values(name, form, tmp_path):
    assert np.array_equal(read_text(name, tmp_path, TEXT_FORMS[form](name)), MATRICES[name])


@pytest.mark.parametrize(
    "encoding",
    ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252", "cp1251", "gbk"],
)
@pytest.mark.parametrize("title", ["", "§ résumé\n"])
def test_each_encoding(encoding, title, tmp_path):
    (path := tmp_path / "OWN.CSV").write_bytes(
        (title + lines("snr_db")).encode(encoding, "replace")
    )
    assert np.array_equal(read("snr_db", path), MATRICES["snr_db"])


@pytest.mark.parametrize("name", ["cache", "snr_db"])
def test_pandas_header_without_an_index(name, tmp_path):
    assert np.array_equal(
        read_text(name, tmp_path, frame(name).to_csv(index=False)), MATRICES[name]
    )


@pytest.mark.parametrize(
    ("yes", "no"), [("TRUE", "FALSE"), ("True", "False"), ("WAHR", "FALSCH"), ("1.0", "0.0")]
)
def test_truth_values_in_a_cache(yes, no, tmp_path):
    text = lines("cache").translate({ord("1"): yes, ord("0"): no})
    assert np.array_equal(read_text("cache", tmp_path, text), MATRICES["cache"])


@pytest.mark.parametrize("delimiter", [",", ";", "\t", "  "])
@pytest.mark.parametrize("diagonal", ["", "NaN", "-Inf", "Inf", "#N/A", "-"])
def test_any_diagonal_is_ignored(diagonal, delimiter, tmp_path):
    text = "*,12.5,-Inf\n9,*,-3.25\n1.5,20,*\n".replace(",", delimiter).replace("*", diagonal)
    assert np.array_equal(read_text("snr_db", tmp_path, text), MATRICES["snr_db"])


@pytest.mark.parametrize(
    ("name", "text", "expected"),
    [
        ("positions_m", "y,x\n1,2\n3,4", [[2, 1], [4, 3]]),
        ("positions_m", "0,0\n1,5\n2,9", [[0, 0], [1, 5], [2, 9]]),
        ("positions_m", "id,x,y\n17,1,2\n4,3,4", [[1, 2], [3, 4]]),
        ("positions_m", "1.234,5;2\n3;1.000", [[1234.5, 2], [3, 1000]]),
        ("positions_m", "123.456,2\n3,4", [[123.456, 2], [3, 4]]),
        ("snr_db", ",1,2\n5,,6\n7,8,", [[0, 1, 2], [5, 0, 6], [7, 8, 0]]),
        ("snr_db", "0,1,2\n5,0,6\n7,8,0", [[0, 1, 2], [5, 0, 6], [7, 8, 0]]),
        ("snr_db", ";0\n0;", [[0, 0], [0, 0]]),
        ("cache", ",0,1\n0,1,0\n1,0,1", [[1, 0], [0, 1]]),
        ("cache", "0,1,1\n1,0,0", [[0, 1, 1], [1, 0, 0]]),
        ("cache", "0,1\nTrue,False\nFalse,True", [[1, 0], [0, 1]]),
        ("cache", "file\n1\n0", [[1], [0]]),
        ("snr_db", "node 1,node 2,node 3\n0,4,5\n4,0,6\n5,6,0", [[0, 4, 5], [4, 0, 6], [5, 6, 0]]),
        ("positions_m", "x y\nA 5 231\nB 97 229\n\nExported today", [[5, 231], [97, 229]]),
        ("cache", "a;b\n0;1;1\n1;0;1", [[1, 1], [0, 1]]),
        ("cache", "kind,a\nphone,1\nphone,0", [[1], [0]]),
        ("cache", " c0 c1 c2\n0 1 1 1\n1 0 0 0", [[1, 1, 1], [0, 0, 0]]),
        ("cache", ",a,b\n1,1,0\n2,0,1\n0,1,1", [[1, 1], [1, 0], [0, 1]]),
        ("snr_db", ",a,b\nb,4,0\na,0,3", [[0, 4], [3, 0]]),
        ("snr_db", ",10,20\n10,,30\n20,30,", [[0, 10, 20], [10, 0, 30], [20, 30, 0]]),
    ],
)
def test_values_that_look_like_labels_and_the_reverse(name, text, expected, tmp_path):
    assert read_text(name, tmp_path, text).tolist() == expected


def test_a_first_row_that_could_be_pandas_header_is_not_passed_in_silence(tmp_path):
    with pytest.warns(UserWarning, match="own.csv, line 1: read as a device"):
        assert len(read_text("cache", tmp_path, "0,1\n1,0\n1,1")) == 3


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("cache", "1,0,1\n\n0,1\n1,1,0", "line 3: 2 cells, where other rows have 3"),
        ("cache", "1,0\n0,1,1\n1,1,0", "line 1: 2 cells"),
        ("cache", "1,x,1\n0,1,0\n1,1,0", "line 1, column 2: 'x'"),
        ("cache", "a,b,c\n1,,1\n0,1,0", "line 2, column 2: the cell is empty"),
        ("cache", "1,0,1\n0,1,0\nhalf time\n1,1,0", "line 3"),
        ("cache", ",a,b,c\nA,1\nB,1,0,1\nC,0,1,0", "line 2: 2 cells"),
        ("cache", ",a,b\nA,,\nB,1,0\nC,0,1", "line 2: 1 cells"),
        ("cache", ",a,b\nA,1,0\nB,0,1\nC,,", "line 4: 1 cells"),
        ("cache", "", "no rows of numbers"),
        ("cache", "PK\0\0\3\4" + "x" * 40, "is not text"),
        ("positions_m", "# Longitude Latitude\n49.9 -119.4\n49.8 -119.3", "no degrees of latitude"),
        ("positions_m", "0,1\n12.5,3\n4,5", "line 1: .*header or a device"),
        ("positions_m", "12m,3m\n1,2\n3,4", "line 1, column 1: '12m'"),
        ("positions_m", "1O,3\n1,2\n3,4", "line 1, column 1: '1O'"),
        ("positions_m", "abc,3\n1,2\n3,4", "line 1, column 1: 'abc'"),
        ("positions_m", "#N/A,#N/A\n1,2\n3,4", "line 1, column 1"),
        ("positions_m", "1,2\n3,4\nabc,def", "line 3"),
        ("positions_m", "a,1,2\nb,3,4\nTotal,4,6", "line 3: 'Total' is no device"),
        ("positions_m", "1,234\t20\n5\t7", "line 1, column 1: .*thousands"),
        ("positions_m", "1,5;2.5\n5;7", "one mark throughout"),
        ("snr_db", "0,1+2i\n3,0", "line 1, column 2: .*complex"),
        ("snr_db", "0,,1\n3,0,1\n1,1,0", "line 1, column 2: the cell is empty.*-Inf"),
        ("snr_db", "a b c\n1  5 6\n2 7  8\n3 9 4 ", "write 0 on the diagonal"),
        ("snr_db", " 0 1 2\n0  5 6\n1 7  8\n2 9 4 ", "write 0 on the diagonal"),
        ("snr_db", "0,NaN\n3,0", "line 1, column 2"),
        ("snr_db", "5 6\n7 8\n9 3", "3 rows of 2 values"),
        ("snr_db", "0,1,2\n1,0,9\n2,9,0", "labels or values"),
    ],
)
def test_a_wrong_or_ambiguous_text_names_the_file_and_the_place(name, text, message, tmp_path):
    with pytest.raises(ValueError, match=f"own.csv.*{message}"):
        read_text(name, tmp_path, text)


@settings(max_examples=200)
@given(
    st.data(),
    st.sampled_from(list(MATRICES)),
    st.integers(2, 7),
    st.sampled_from([",", ";", "\t", " "]),
)
def test_any_matrix_survives_any_dialect(tmp_path_factory, data, name, devices, delimiter):
    if name == "cache":
        matrix = data.draw(
            arrays(int, (devices, data.draw(st.integers(3, 6))), elements=st.integers(0, 1))
        )
        matrix[0], matrix[1, 0] = 1, 0
    else:
        shape = (devices, 2 if name == "positions_m" else devices)
        matrix = data.draw(arrays(float, shape, elements=st.floats(-999, 999)))
        matrix *= 1 - np.eye(*shape) * (name == "snr_db")
    header, index, comma = (data.draw(st.booleans()) for _ in range(3))
    text = (
        pd.DataFrame(matrix)
        .add_prefix("c")
        .to_csv(
            sep=delimiter,
            decimal="," if comma and delimiter != "," else ".",
            header=header,
            index=index and header,
            lineterminator=data.draw(st.sampled_from(["\n", "\r\n"])),
        )
    )
    path = tmp_path_factory.mktemp("round") / "own.txt"
    path.write_bytes(text.encode(data.draw(st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]))))
    assert np.array_equal(read(name, path), matrix)


@settings(max_examples=400)
@given(st.sampled_from(list(MATRICES)), st.text('0012,,;. \t\n\n\n"#xe-', max_size=30))
def test_no_text_gets_anything_but_a_matrix_or_an_error_that_names_the_file(
    tmp_path_factory, name, text
):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        try:
            assert read_text(name, tmp_path_factory.getbasetemp(), text).ndim == 2
        except ValueError as error:
            assert "own.csv" in str(error) or "never reach" in str(error)


SAVERS = {
    "npy": lambda file, matrix: np.save(file, np.asfortranarray(matrix.astype(">f8"))),
    "npz": lambda file, matrix: np.savez_compressed(file, H=matrix, seed=3, note="text"),
    "mat": lambda file, matrix: scipy.io.savemat(file, {"H": matrix, "N": 3, "note": "text"}),
}


@given(st.sampled_from(list(SAVERS)), arrays(float, (2, 3, 3), elements=st.floats(-300, 300)))
def test_any_trace_survives_each_binary_format(tmp_path_factory, kind, trace):
    with (path := tmp_path_factory.mktemp("round") / f"own.{kind.upper()}").open("wb") as file:
        SAVERS[kind](file, trace)
    assert np.array_equal(read("snr_db", path), trace * (1 - np.eye(3)))


@pytest.mark.parametrize(
    ("kind", "save"),
    [("npz", lambda path, named: np.savez(path, **named)), ("mat", scipy.io.savemat)],
)
def test_one_of_several_arrays_is_found_by_its_name_or_picked(kind, save, tmp_path):
    save(path := tmp_path / f"own.{kind}", MATRICES)
    assert Scenario(**dict.fromkeys(MATRICES, path)) == Scenario(**MATRICES)
    save(path, {"a": np.eye(2), "b": MATRICES["cache"]})
    with pytest.raises(ValueError, match=f"several arrays could be cache: a, b; .* own.{kind}:a"):
        read("cache", path)
    assert np.array_equal(read("cache", f"{path}:b"), MATRICES["cache"])


def test_a_sparse_matlab_cache(tmp_path):
    scipy.io.savemat(
        path := tmp_path / "own.mat", {"C": scipy.sparse.csc_matrix(MATRICES["cache"] > 0)}
    )
    assert np.array_equal(read("cache", path), MATRICES["cache"])


def claims_to_be_huge(path):
    with zipfile.ZipFile(path, "w") as archive, archive.open("a.npy", "w") as member:
        np.lib.format.write_array_header_1_0(
            member, {"descr": "<f8", "fortran_order": False, "shape": (10**5,) * 2}
        )


def is_huge(path):
    with path.open("wb") as file:
        file.truncate(300 * 2**20)


@pytest.mark.parametrize(
    ("file", "write", "message"),
    [
        ("a.npy", lambda path: np.save(path, np.array([[{}]])), "pickles are never loaded"),
        ("a.npy", lambda path: path.write_bytes(pickle.dumps(np.eye(2))), "is no .npy file"),
        ("a.npy", lambda path: np.save(path, np.eye(2) * 1j), "complex"),
        ("a.npz", lambda path: path.write_bytes(b"PK"), "damaged"),
        ("a.npz", claims_to_be_huge, "the limit is 16,777,216 values"),
        ("a.mat", lambda path: path.write_bytes(b"MATLAB 7.3 MAT-file".ljust(600)), "7.3.*-v7"),
        ("a.mat", lambda path: scipy.io.savemat(path, {"H": np.zeros((3, 3, 5))}), "permute"),
        ("a.mat", lambda path: scipy.io.savemat(path, {"H": np.zeros((3, 3, 3))}), "which axis"),
        (
            "a.mat",
            lambda path: scipy.io.savemat(path, {"s": {"H": np.eye(2)}}),
            "outside any struct",
        ),
        ("a.mat", is_huge, "the limit is"),
        ("a.csv", is_huge, "the limit is 16 MiB"),
        ("a.csv", lambda path: path.write_text("1,1\n" * 10**5), "too large a table"),
        ("a.csv", lambda path: None, "no such file"),
        ("a.csv", lambda path: path.mkdir(), "not a regular file"),
        ("a.xlsx", lambda path: path.touch(), "is no .xlsx file"),
        ("a.ods", lambda path: path.touch(), "export it as CSV"),
    ],
)
def test_a_bad_file_is_named_with_its_cure(file, write, message, tmp_path):
    write(tmp_path / file)
    with pytest.raises(ValueError, match=f"{file}.*{message}"):
        read("snr_db", tmp_path / file)
