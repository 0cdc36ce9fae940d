import json
import re
import subprocess
import sys
from dataclasses import replace

import jsonschema
import pytest

from docs.generate import DOCS, pages
from pcad_stream import settings
from pcad_stream.daemon.dead_letters import decode_all
from pcad_stream.formats import curve_message, records
from pcad_stream.scoring import judge
from pcad_stream.transport.memory import Record


def example(page):
    return re.search(r"```python\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)[1]


def validate(name, message):
    jsonschema.validate(json.loads(message), json.loads((DOCS / "schemas" / f"{name}.json").read_text()))


def test_generated_pages_are_fresh():
    assert [path.name for path, text in pages().items() if path.read_text() != text] == [], "run `make docs`"


def test_real_records_match_their_schemas(model, stars):
    verdicts = judge(model, [stars[0], replace(stars[1], period=None)])
    validate("curve", curve_message.encode(stars[0]))
    for score in verdicts.records():
        validate("score", records.encode(score))
    validate("alert", records.encode(verdicts.alerts([0], ["a"], settings.Alerting(), "default")[0]))
    validate("dead-letter", records.encode(decode_all([Record("t", 0, 0, 0, None, b"x")], curve_message.decode)[2][0]))
    with pytest.raises(jsonschema.ValidationError):
        validate("curve", '{"id": "a"}')


def test_the_python_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exec(example("python.md"), {})
    assert capsys.readouterr().out == "odd\n"


def test_the_subscribers_example_runs(trained_site, stars):
    site, odd = trained_site, next(star for star in stars if star.meta["kind"] == "three humps")
    site.send([curve_message.encode(odd)])
    site.worker(alert_rate=0.01)
    code = example("subscribing.md").replace("127.0.0.1:9092", site.kafka.bootstrap_servers[0])
    with subprocess.Popen(
        [sys.executable, "-uc", code.replace("pcad.alerts", site.alerts)], stdout=subprocess.PIPE
    ) as run:
        try:
            assert run.stdout.readline().decode().startswith(f"{odd.id} p=")
        finally:
            run.kill()


def test_links_lead_somewhere():
    for page in [DOCS.parent / "README.md", *DOCS.glob("*.md")]:
        for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            path = page.parent / target if target else page
            assert path.exists(), (page, target)
            if anchor:
                headings = re.findall(r"^#+ (.*)", path.read_text(), re.MULTILINE)
                assert anchor in [heading.lower().replace(" ", "-") for heading in headings], (page, anchor)
