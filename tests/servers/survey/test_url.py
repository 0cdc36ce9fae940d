"""A HATS catalogue that LSDB wrote, on a web server."""

import json
import shutil
import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import pytest


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture
def url(collection, tmp_path):
    shutil.copytree(collection, tmp_path / "stars")
    with ThreadingHTTPServer(("127.0.0.1", 0), partial(Quiet, directory=tmp_path)) as server:
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield f"http://127.0.0.1:{server.server_port}/stars"
        server.shutdown()


def test_a_catalogue_at_a_url_reads_as_on_a_disk(inspect, url):
    here = sorted((curve["id"], curve["n_points"]) for curve in inspect("stars"))
    for inputs in ([url], [f"{url}/main/", "--joint"]):
        assert sorted((curve["id"], curve["n_points"]) for curve in inspect(*inputs)) == here


def test_partitions_that_are_folders_are_fetched(inspect, url):
    for file in list(Path("stars/main/dataset").rglob("Npix=*")):
        file.with_suffix("").mkdir()
        file.rename(file.with_suffix("") / "part0.parquet")
    for file in Path("stars/main").glob("*properties"):
        file.write_text(file.read_text().replace("hats_npix_suffix=.parquet", "hats_npix_suffix=/"))
    assert len(inspect(url)) == 500


@pytest.mark.long
def test_all_the_cores_and_a_cluster_rank_it(cli, on_cluster, url, model_path):
    def scores(given):
        assert cli("rank", given, "--model", model_path, "-o", "out.jsonl").code == 0
        return {row["id"]: row["p_value"] for row in map(json.loads, Path("out.jsonl").read_text().splitlines())}

    assert scores(url) == scores("stars")
    assert on_cluster("rank", url, "--model", model_path, "-o", "out.parquet").code == 0


def test_what_cannot_be_fetched_is_an_error(cli, url):
    [margin] = Path("stars").glob("main_*")
    assert "is a HATS margin catalogue" in cli("inspect", f"{url}/{margin.name}").err
    assert "no HATS catalogue answers" in cli("inspect", f"{url}/nothing").err
    assert "secret" not in cli("inspect", url.replace("//", "//me:secret@")).err
    max(Path("stars/main/dataset").rglob("Npix=*")).unlink()
    result = cli("inspect", url)
    assert (result.code, "cannot fetch" in result.err) == (1, True)
