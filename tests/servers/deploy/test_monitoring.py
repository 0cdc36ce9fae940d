import json
import re
from contextlib import suppress
from urllib.parse import urlencode

from pcad_stream.daemon import metrics
from stack.server import HOST, Server, free_port
from stack.site import get, until
from tests.support.monitoring import PANELS, RULES, RULES_FILE, promtool
from tests.support.needs import need_tool
from tests.support.stream import mixed


def test_real_prometheus_has_data_for_every_panel_and_a_series_behind_every_rule(site, messages, tmp_path, chat):
    need_tool("prometheus", "prometheus")
    daemons, port = [site.worker(alert_rate=0.02), site.start("pcad-trainer", max_k=5)], free_port()
    daemons.append(site.start("pcad", "notify", notify_urls=chat.url, group_id="told"))
    site.discover()
    del site.settings["joint"]
    site.settings["bands"] = "g"
    daemons += [site.start("pcad", "ingest", group_id="ingests"), site.start("pcad", "search", group_id="searches")]
    scrape = {"job_name": "pcad", "static_configs": [{"targets": [f"{HOST}:{daemon.port}" for daemon in daemons]}]}
    config = {"global": {"scrape_interval": "500ms"}, "rule_files": [str(RULES_FILE)], "scrape_configs": [scrape]}
    (tmp_path / "prometheus.yaml").write_text(json.dumps(config))
    command = [
        "prometheus",
        "--config.file=prometheus.yaml",
        "--storage.tsdb.path=db",
        f"--web.listen-address={HOST}:{port}",
    ]
    prometheus = Server(command, tmp_path, port)

    def has_data(query):
        query = query.replace("$population", ".*").replace("$__rate_interval", "5m").replace("$__range", "5m")
        status, body = get(port, "/api/v1/query?" + urlencode({"query": query}))
        assert status in (200, 503), body
        return status == 200 and any(row["value"][1] != "NaN" for row in json.loads(body)["data"]["result"])

    queries = {target["expr"] for panel in PANELS for target in panel.get("targets", ())}
    queries |= {series for rule in RULES for series in re.findall(r"pcad_\w+(?:\{.*?\})?", rule["expr"])}
    queries.remove("pcad_population_expected")  # The chart records it.
    queries.remove('pcad_ingest_bytes_total{feed="lasair"}')  # This site reads another feed.
    prometheus.start()
    try:
        site.send(mixed(messages, 0, 500))
        until(lambda: has_data("pcad_model_info"))
        site.start("pcad", "simulate", "--no-discover", "--rate", 200, "--count", 3000)
        with suppress(TimeoutError):
            until(lambda: all(map(has_data, queries)), 45, 1)
        assert [query for query in queries if not has_data(query)] == []
    finally:
        prometheus.kill()
    for daemon in daemons:
        promtool("check", "metrics", input=daemon.get("/metrics")[1])
    served = "".join(daemon.get("/metrics")[1] for daemon in daemons)
    assert [m.name for m in metrics.CATALOGUE if m.name not in served] == []
