"""A joint model with an event of the instrument, and stars of several bands."""

from pcad_stream.formats import model_file
from tests.released.compare import rescored
from tests.released.releases import those_with
from tests.released.surface import outputs

pytestmark = those_with("joint-model.json.gz")


def test_a_released_joint_model_gives_each_star_its_recorded_row(release, run, tmp_path):
    assert rescored(release.read("joint-ranked.json.gz"), outputs.joint_ranked(run, release, tmp_path)) == []


def test_a_released_joint_model_keeps_its_event_of_the_instrument(release):
    assert len(model_file.decode(release.read_bytes("joint-model.json.gz")).preparation.events) == 1
