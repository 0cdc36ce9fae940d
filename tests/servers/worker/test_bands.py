"""One worker and one trainer serve a population for each band."""

import json
from dataclasses import replace

from pcad_stream.formats.curve_message import encode
from stack.site import until


def test_two_bands_take_one_worker_and_one_trainer(site, stars):
    site.settings |= {"population": "sky-{band}", "bands": "g,r", "curves_topic": site.curves + ".{band}"}
    site.settings |= {"input_topics": "", "k": 3}
    assert f"{site.curves}.r: created" in site.run("pcad", "topics", "create", "--partitions", 1).stdout
    site.send((encode(replace(star, band="g")) for star in stars[:300]), f"{site.curves}.g")
    site.send((encode(replace(star, band="r")) for star in stars[:50]), f"{site.curves}.r")
    worker = site.worker()
    until(lambda: worker.metric("pcad_reservoir_stars") > 330)

    once = site.run("pcad-trainer", "--once", check=False)
    assert (once.returncode, "sky-r: too few stars" in once.stderr) == (1, True)
    until(lambda: worker.metric("pcad_curves_total", population="sky-g") == 300)
    assert json.loads(worker.get("/readyz")[1])["missing"]["model"].startswith("sky-r: none is published")

    site.send((encode(replace(star, band="r")) for star in stars[50:250]), f"{site.curves}.r")
    trainer = site.start("pcad-trainer")
    until(lambda: worker.metric("pcad_curves_total", population="sky-r") == 250)
    until(lambda: not worker.missing())
    assert trainer.metric("pcad_trainings_total", population="sky-r", result="published") == 1
    models = {band: json.loads(site.run("pcad", "model", "show", "--json", "--bands", band).stdout) for band in "gr"}
    assert {band: model["bands"] for band, model in models.items()} == {"g": ["g"], "r": ["r"]}
    scored_by = {(score["band"], score["model_version"]) for score in site.read(site.scores)}
    assert scored_by == {(band, model["version"]) for band, model in models.items()}
    assert [event["population"] for event in worker.events("model_loaded")] == ["sky-g", "sky-r"]
    assert "--bands g" in site.run("pcad", "model", "list", check=False).stderr
    assert worker.stop() == 0
