import shlex

from stack.site import until
from tests.support.examples import commands


def test_the_operators_tutorial_ends_in_an_alert(site):
    worker, trainer, simulate, alerts, show = map(shlex.split, commands("first-alert.md"))
    daemons = [site.start(*words[: words.index("2>")]) for words in (worker, trainer)]
    until(lambda: daemons[0].missing() == {"model"})
    site.run(*simulate)
    until(lambda: daemons[0].metric("pcad_alerts_total"), 180)
    assert "SIM-" in site.run(*alerts, "--no-follow").stdout
    assert site.read(site.alerts)[0]["model_version"] in site.run("pcad", "model", "list").stdout
    assert site.run(*show).stdout
