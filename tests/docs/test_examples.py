from tests.support.examples import example


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(example("python.md"), {})
    assert capsys.readouterr().out == "odd\n"
