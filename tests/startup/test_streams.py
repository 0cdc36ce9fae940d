"""Standard streams that are closed, left or full, and a locale that knows only ASCII."""

import io
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from pcad_stream.cli.main import main
from pcad_stream.startup.command import run_command
from stack.site import BIN
from tests.support.tables import table

ASCII = {"LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"}


@pytest.fixture
def left():
    """A pipe whose reader has gone."""
    reader, writer = os.pipe()
    os.close(reader)
    with suppress(BrokenPipeError), open(writer, "w", buffering=1) as stream:
        yield stream


def code_of(start):
    with pytest.raises(SystemExit) as ended:
        start()
    return ended.value.code or 0


@pytest.mark.parametrize("name", ["stdout", "stderr"])
@pytest.mark.parametrize("command", ["rank STARS -o out.csv", "explain ID STARS --figure out.svg"])
def test_the_file_is_written_though_a_reader_has_left(
    monkeypatch, tmp_path, left, stars, messages, model_path, name, command
):
    monkeypatch.chdir(tmp_path)
    Path("STARS").write_bytes(b"\n".join([*messages[:3], b"{}"]))  # The last gets a remark before any is scored.
    arguments = command.replace("ID", stars[0].id).split()
    monkeypatch.setattr(sys, "argv", ["pcad", *arguments, "--model", str(model_path)])
    monkeypatch.setattr(sys, name, left)
    assert code_of(main) == 0
    assert Path(arguments[-1]).stat().st_size


def test_any_other_broken_pipe_is_a_failure(left):
    assert "Broken pipe" in code_of(lambda: run_command("pcad", lambda: print(file=left)))


def test_a_full_output_is_a_failure(monkeypatch):
    with open("/dev/full", "w") as full:
        monkeypatch.setattr(sys, "stdout", full)
        assert "standard output: No space left" in code_of(lambda: run_command("pcad", print))


@pytest.mark.parametrize(("is_terminal", "written"), [(True, b"\\xe9\n"), (False, "é\n".encode())])
def test_a_terminal_gets_what_it_can_show_and_a_pipe_gets_utf_8(monkeypatch, is_terminal, written):
    class Output(io.BytesIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stdout", io.TextIOWrapper(output := Output(), "ascii"))
    assert (code_of(lambda: run_command("pcad", lambda: print("é"))), output.getvalue()) == (0, written)


def test_with_closed_streams_in_an_ascii_locale_accented_names_are_ranked(tmp_path, stars, model_path):
    star = stars[0]
    (tmp_path / "é Cép.csv").write_text("mjd,éclat\n" + "".join(map("{},{}\n".format, star.time, star.mag)), "utf-8")
    pq.write_table(
        pa.table({"mjd": star.time, "éclat": star.mag}, metadata={"a": "large" * 4000}), tmp_path / "η Aql.parquet"
    )
    options = ["--period", str(star.period), "--mag-column", "éclat", "--model", model_path, "--any-band"]
    command = ["sh", "-c", '"$@" <&- >&- 2>&-', "-", BIN / "pcad", "rank", "é Cép.csv", "η Aql.parquet", *options]
    subprocess.run([*command, "-o", "é.csv", "--report"], cwd=tmp_path, env=os.environ | ASCII, check=True)
    assert sorted(row["id"] for row in table(tmp_path / "é.csv")) == ["é Cép", "η Aql"]
    assert (tmp_path / "report.html").exists()
