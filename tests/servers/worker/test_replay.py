import pcad_stream as pcad
from pcad_stream.formats.curve_message import encode
from stack.site import until


def test_a_replay_repeats_the_alert_id_even_with_a_new_model(trained_site, odd, other_model, tmp_path):
    site = trained_site
    site.send([encode(odd)])
    site.worker(alert_rate=0.05)
    until(lambda: site.read(site.alerts))
    pcad.save(other_model, tmp_path / "other")
    site.run("pcad", "model", "import", tmp_path / "other")
    site.worker(alert_rate=0.05, group_id=site.group + "-again")
    first, second = until(lambda: len(alerts := site.read(site.alerts)) == 2 and alerts)
    assert first["alert_id"] == second["alert_id"]
    assert first["model_version"] != second["model_version"]
    assert site.run("pcad", "alerts", "--no-follow", "--json").stdout.count("\n") == 1
