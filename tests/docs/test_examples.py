import re

from docs.generate import DOCS


def test_the_python_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec("\n".join(re.findall(r"```python\n(.*?)```", (DOCS / "python.md").read_text(), re.DOTALL)), {})
    of_curves, of_table, liked = capsys.readouterr().out.splitlines()
    assert of_curves == of_table == "odd"
    assert "star 0" in liked
