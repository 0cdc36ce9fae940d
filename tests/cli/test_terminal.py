import os
import pty
import subprocess
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pcad_stream.formats import curve_message
from stack.site import BIN
from tests.support.tables import table


def test_ids_stay_text_in_a_spreadsheet_and_a_terminal(cli, stars, model_path):
    ids = ["=1+1", "@a", "007", "\x1b[31m[bold]"]
    Path("in.jsonl").write_bytes(b"\n".join(curve_message.encode(replace(stars[0], id=name)) for name in ids))
    printed = cli("rank", "in.jsonl", "--model", model_path, "-o", "out.csv").out
    assert [row["id"] for row in table("out.csv")] == ["'=1+1", "'@a", "007", ids[3]]
    assert "\\x1b[31m[bold]" in printed


def test_progress_shows_on_a_terminal(survey_path, tmp_path):
    ours, theirs = pty.openpty()
    command = [BIN / "pcad", "train", survey_path, "-o", tmp_path / "model", "--k", "2"]
    shown = b""
    with subprocess.Popen(command, stderr=theirs, env={**os.environ, "TERM": "xterm"}) as process:
        os.close(theirs)
        with suppress(OSError):  # It is raised once the process has closed the terminal.
            while chunk := os.read(ours, 2**16):
                shown += chunk
    os.close(ours)
    assert process.returncode == 0
    assert b"Training" in shown
