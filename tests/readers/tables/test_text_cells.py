"""The short cuts for small, plain files give what the long way does."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pcad_stream.readers.archives.options import ReadOptions
from pcad_stream.readers.archives.read import read_inputs
from pcad_stream.readers.tables import table, text_cells

HEADERS = ["", "mjd,mag,err", "# star 7\n#mjd,mag,err", "mjd,mag,flag", "mjd,mag,band", "mjd,flux,id", "A title"]
ODD_CELLS = [
    *("", " ", "nan", "+nan", "inf", "-", "<17.2", "12.9:", "1e1", "1d1", "+15", "15,5", "1 2", "99.99", "007", "0"),
    *('"15.5"', '"', "faint", "#N/A", "# no", "\u221215.5", "15\xa0", "15\x1c", "\x0c", "\t15", "15\n", "1_5", "0x10"),
]


def outcome(path):
    problems = []
    readings = [
        (r.curve.id, r.curve.band, r.columns, r.dropped, r.doubts, [a.tobytes() for a in arrays if a is not None])
        for r in read_inputs([str(path)], ReadOptions(), problems.append)
        for arrays in [(r.curve.time, r.curve.phase, r.curve.mag, r.curve.flux, r.curve.err)]
    ]
    return readings, problems


@settings(max_examples=300, derandomize=True, deadline=None)
@given(
    header=st.sampled_from(HEADERS),
    delimiter=st.sampled_from([",", ", ", " ", "   ", "\t", ";"]),
    end=st.sampled_from(["\n", "\r\n", " \n "]),
    odd=st.dictionaries(st.tuples(st.integers(0, 11), st.integers(0, 2)), st.sampled_from(ODD_CELLS), max_size=2),
)
def test_results_doubts_and_errors_are_the_same(tmp_path_factory, header, delimiter, end, odd):
    rows = [[f"{58000 + n}.25", f"15.{n}", f"0.0{n % 2}"] for n in range(12)]
    for (row, column), cell in odd.items():
        rows[row][column] = cell
    path = tmp_path_factory.getbasetemp() / "odd.txt"
    path.write_bytes(end.join([header.replace(",", delimiter), *map(delimiter.join, rows)]).encode())
    quick = outcome(path)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(text_cells, "_FEW_LINES", 0)
        patch.setattr(table.Table, "is_all_numbers", lambda *_: False)
        patch.setattr(table.Table, "_has_words", lambda self, name: table.is_text(self.cells(name)))
        assert outcome(path) == quick


@pytest.mark.parametrize("delimiter", [",", ", ", " ", "   ", "\t"])
@pytest.mark.parametrize("header", ["", "mjd,mag,err\n"])
def test_a_plain_file_takes_the_short_cuts(read, monkeypatch, header, delimiter):
    monkeypatch.delattr(text_cells, "_parsed")
    monkeypatch.delattr(table.Table, "_parse")
    [curve] = read((header + "58000.5,15.25,0.5\n58001.5,-1,1e-2\n").replace(",", delimiter))
    assert [*curve.time, *curve.mag, *curve.err] == [58000.5, 58001.5, 15.25, -1, 0.5, 0.01]


def test_a_flag_of_zero_is_not_set_however_it_is_written(read):
    [curve] = read("mjd,mag,flag\n1.5,15,0.000e+00\n2.5,15,-0\n3.5,15,1.000e+00\n")
    assert list(curve.time) == [1.5, 2.5]
