import csv
from concurrent.futures import ThreadPoolExecutor

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pcad_stream.errors import UserError
from pcad_stream.formats.mark import Mark
from pcad_stream.review.marks_file import MarksFile, read_marks
from tests.support.marks import marked

TEXT = st.text("=+-@'\",;#\t\r\n aZ0é\0\ufeff", min_size=1, max_size=8)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "marks.csv"


def put(book, mark):
    book.update(mark.key, lambda before: mark)


@given(name=TEXT, note=TEXT)
def test_any_text_comes_back_and_none_is_a_formula(tmp_path_factory, name, note):
    path, mark = tmp_path_factory.mktemp("m") / "marks.csv", Mark(id=name, band="=g", mark="known", note=note)
    put(MarksFile(path), mark)
    assert read_marks(path) == [mark]
    with path.open(newline="", encoding="utf-8") as file:
        assert not any(cell.lstrip().startswith(tuple("=+-@")) for row in csv.reader(file) for cell in row)


def test_a_portrait_comes_back(path, model, odd):
    put(MarksFile(path), mark := marked(model, odd, "interesting"))
    assert read_marks(path) == [mark]


@pytest.mark.parametrize(
    "content",
    [
        b"id,mark,band,p_value\r\n007,known,,0.1\r\nb,,,0.2\r\n",
        "\ufeffID;Mark\n007; Known\n\n".encode(),
        b"mark, id\nknown, 007\n",
        "mark\tid\nknown\t007\n".encode("utf-16"),
    ],
)
def test_a_table_from_a_spreadsheet_is_read(path, content):
    path.write_bytes(content)
    assert read_marks(path) == [Mark(id="007", mark="known")]


def test_other_formats_are_read(tmp_path):
    pq.write_table(pa.table({"id": [2**62 + 1], "mark": ["bogus"], "band": ["g"]}), tmp_path / "m.parquet")
    assert read_marks(tmp_path / "m.parquet") == [Mark(id=str(2**62 + 1), band="g", mark="bogus")]
    (tmp_path / "m.txt").write_text("id mark\nstar known\n")
    assert read_marks(tmp_path / "m.txt") == [Mark(id="star", mark="known")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"id,verdict\na,known\n", "no column 'mark'"),
        (b"id,mark\na,known\nb,nice\n", "data row 2: the mark is 'nice'"),
        (b"b,bogus,\nid,mark,note\na,known,\n", "a row with a mark stands above the header"),
        (b"id,mark\n,known\n", "no id"),
        (b"id,mark\n3.03911E+12,known\n", "rounded the id"),
        (b"id,mark,note\na,known,one, two\n", "more cells than the header"),
        (b'id,mark,note\na,known,"open\nb,known,\n', "unexpected end"),
        (b"id,mark,portrait\na,known,abcd\n", "portrait is damaged"),
        (b"id,mark,schema_version\na,known,3\n", "newer format"),
        (b"id,mark\n\xe9,known\n", "save it as UTF-8"),
    ],
)
def test_a_broken_file_names_its_cause_and_is_never_overwritten(path, content, cause):
    book = MarksFile(path)
    path.write_bytes(content)
    with pytest.raises(UserError, match=cause):
        put(book, Mark(id="c", mark="known"))
    assert path.read_bytes() == content


def test_a_users_own_rows_and_columns_stay(path):
    path.write_text("id;mark;mine\na;known;keep\nb;;also\nc;bogus;\n")
    book = MarksFile(path)
    for name in "ac":
        book.update((None, name), lambda before: None)
    put(book, Mark(id="b", mark="interesting"))
    rows = [cells[:3] for cells in csv.reader(path.read_text().splitlines(), delimiter=";")]
    assert rows == [["id", "mark", "mine"], ["a", "", "keep"], ["b", "interesting", "also"]]


@pytest.mark.parametrize("above", ["sep=;\n", 'My "best, so far;;\r\n\r\n', "# id and mark\n# By me; 2026\n"])
def test_titles_and_comments_stay_and_no_note_is_taken_for_one(path, above):
    note = "one;\n# two\nsep=,\nid;mark;note\n"
    path.write_text(f'{above}id;mark;note\n# "Monday; wet\na;known;"{note}"\n#7;bogus;\n# The end', newline="")
    marks = [Mark(id="a", mark="known", note=note), Mark(id="#7", mark="bogus")]
    assert read_marks(path) == marks
    marks.append(Mark(id="# 8", mark="known", note=note))
    put(MarksFile(path), marks[-1])
    assert read_marks(path) == marks
    written = path.read_bytes().decode()
    assert written.startswith(f"{above}id;mark;note;")
    assert written.index('\n# "Monday; wet\r\na;') < written.index("\n# The end\r\n")


def test_a_title_above_marks_in_other_text(tmp_path):
    (tmp_path / "m.txt").write_text("My marks, by id\n# Monday\nid mark\nstar known\n")
    assert read_marks(tmp_path / "m.txt") == [Mark(id="star", mark="known")]


def test_writers_at_once_lose_nothing(path):
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda n: put(MarksFile(path), Mark(id=str(n), mark="known")), range(40)))
    assert len(read_marks(path)) == 40
