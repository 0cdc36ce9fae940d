import pytest
from numba.core.dispatcher import Dispatcher

from pcad_stream.feeds import avro_scan, photometry, ztf
from pcad_stream.feeds.avro_plan import ScanPlan
from pcad_stream.formats import epochs
from pcad_stream.ingest.warm import warm_up
from tests.support import alerts
from tests.support.decoding import saved


@pytest.mark.parametrize(("files", "survey"), [("ztf/*", "ztf"), ("rubin/via_fink", "rubin")])
def test_real_alerts_give_the_same_curves_through_fastavro(bridge, client, data, tmp_path, monkeypatch, files, survey):
    real = [(alert, schema) for of_file, schema in map(saved, data.glob(f"alerts/{files}.avro")) for alert in of_file]
    names = {alert.get("objectId") or alert["diaSource"]["diaObjectId"] for alert, _ in real}
    (tmp_path / "cat.csv").write_text("id,period\n" + "".join(f"{name},0.37\n" for name in names))

    def outcome():
        messages = [alerts.fink(*alert) for alert in real]
        curves = bridge.run(*messages, feed="fink", survey=survey, emit_points=3, history_points=60)
        keys = sorted(client.keys("*history*"))
        histories = client.mget(keys)
        client.delete(*keys)
        return [(curve.id, curve.time.tolist(), curve.mag.tolist(), curve.err.tolist()) for curve in curves], histories

    compiled = outcome()
    monkeypatch.setattr(ScanPlan, "table", lambda *_: None)
    assert len(compiled[0]) >= 4
    assert compiled == outcome()


def test_warming_up_leaves_nothing_to_compile(bridge, star):
    modules = avro_scan, photometry, ztf, epochs
    loops = [value for module in modules for value in vars(module).values() if isinstance(value, Dispatcher)]
    warm_up()
    assert [len(loop.signatures) for loop in loops] == [1] * len(loops)
    for (feed, survey), send in alerts.SENDERS.items():
        for rows in ([0], range(40), range(60)):
            bridge.run(send(star, rows), feed=feed, survey=survey, history_points=50)
    assert [len(loop.signatures) for loop in loops] == [1] * len(loops)
