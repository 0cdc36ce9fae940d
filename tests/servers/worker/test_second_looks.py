"""The worst case: every curve has a wrong period."""

from dataclasses import replace

from pcad_stream.formats.curve_message import encode
from stack.site import until


def test_the_worker_keeps_its_place_and_its_metrics_name_the_cause(site, model_path, stars):
    site.run("pcad", "model", "import", model_path)
    worker = site.worker()

    def looks(curves):
        before = [worker.metric("pcad_looks_total", stage=stage) for stage in ("score", "correct")]
        site.send(map(encode, curves))
        until(lambda: worker.metric("pcad_curves_total") >= before[0] + len(curves))
        assert worker.metric("pcad_looks_total", stage="score") == before[0] + len(curves), "none is read twice"
        return (worker.metric("pcad_looks_total", stage="correct") - before[1]) / len(curves)

    until(lambda: not worker.missing())
    assert looks(stars[:500]) < 0.3
    assert looks([replace(star, period=star.period * 1.237) for star in stars[:300]]) > 0.9
    seconds = {stage: worker.metric("pcad_stage_duration_seconds_sum", stage=stage) for stage in ("score", "correct")}
    assert min(seconds.values()) > 0
    assert len(site.read(site.scores)) == 500 + 300
