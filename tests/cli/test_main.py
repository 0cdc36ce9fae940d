import subprocess
import sys


def test_a_flag_beats_the_environment(cli, survey_path, monkeypatch):
    monkeypatch.setenv("PCAD_K", "2")
    assert "2 centroids" in cli("train", survey_path, "-o", "model").err
    assert "3 centroids" in cli("train", survey_path, "-o", "model", "--k", 3).err


def test_help_loads_nothing_heavy():
    probe = "import sys, trainer.main, pcad_stream.cli.main as m; m.build_parser().format_help(); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", probe], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numba", "numpy", "kafka", "pyarrow"} & set(loaded)
