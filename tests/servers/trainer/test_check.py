"""Nights go bad, or only drift."""

import subprocess
from dataclasses import replace

import numpy as np
import pytest

import pcad_stream as pcad
from stack.site import BIN
from tests.support.shapes import planted
from tests.support.training import fill, job_for
from trainer.check import Rejected


@pytest.mark.parametrize(
    ("night", "cause"),
    [
        (lambda stars: [replace(stars[0], id=str(n)) for n in range(300)], "copies of one another"),
        (lambda _: [pcad.Curve(str(n), values=np.random.default_rng(n).random(256)) for n in range(300)], "noise"),
    ],
)
def test_a_degenerate_candidate_is_not_published(client, registry, stars, night, cause):
    fill(client, night(stars))
    with pytest.raises(Rejected, match=cause):
        job_for(client).run()
    assert (registry.state().current, registry.state().training_result) == (None, "rejected")


def test_a_much_worse_candidate_is_not_published(client, registry, stars, model):
    fill(client, stars[:400])
    registry.install(model, hold=False)
    done = subprocess.run([BIN / "pcad-trainer", "--once", "--k", "1"], capture_output=True, text=True)
    assert done.returncode == 1
    assert "misfit on held-out stars" in done.stderr.splitlines()[-1]
    assert registry.state().current == model.version


def test_real_drift_is_followed(client, registry, model):
    registry.install(model, hold=False)
    drifted = planted(6, 2400)[4::6] + planted(6, 2400, seed=1)[5::6]
    fill(client, [replace(star, id=str(n)) for n, star in enumerate(drifted)])
    assert job_for(client).run() == "published"
    assert np.median(pcad.score(registry.load(), drifted).local_score) > 0.98
