from tests.support.examples import blocks


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(blocks("python.md", "python")), {})
    of_curves, of_table, liked = capsys.readouterr().out.splitlines()
    assert of_curves == of_table == "odd"
    assert "star 0" in liked
