"""`--scheduler`, and HATS. They are one file so that they share one cluster and one catalogue."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import dask
import msgspec
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import pcad_stream as pcad
from pcad_stream.formats import run_state
from stack.server import free_port
from tests.support.dask import SMALL_PIECES, new_cluster
from tests.support.examples import example
from tests.support.star_rows import star_rows

CONNECT_TIMEOUT = "distributed.comm.timeouts.connect"
FITTING = ("--k", 2, "--sample-size", 100, "--no-correct-periods")


@pytest.fixture(scope="module")
def expected(model, collection):
    """From the table that the catalogue was made of, by the API in this process."""
    return pcad.score(model, pq.read_table(collection.with_name("rows.parquet"))).to_arrow().sort_by("id")


@pytest.fixture
def partitions(collection):
    return sorted((collection / "main" / "dataset").rglob("*.parquet"))


def rows(path):
    return pq.read_table(path).sort_by("id")


def parts(folder):
    return {part.name: part.stat().st_mtime_ns for part in Path(folder).glob("part-*")}


def page(path):
    data = json.loads(re.search(r'type="application/json"[^>]*>(.*?)</script>', Path(path).read_text(), re.DOTALL)[1])
    return data | {"background": sorted(data["background"])}


@contextmanager
def started(cluster, *arguments):
    """`pcad` as a process, which is killed at the end. It saves its state after every piece."""
    module, _, name = SMALL_PIECES[0].rpartition(".")
    program = f"import {module} as p, pcad_stream.batch.journal as j, pcad_stream.cli.main as m; "
    program += f"p.{name} = {SMALL_PIECES[1]}; j._WORK_TO_SAVING = 0; m.main()"
    command = [sys.executable, "-c", program, *map(str, arguments), "--scheduler", cluster.scheduler.address]
    with subprocess.Popen(command) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.mark.parametrize("path", ["", "main", "*", "main/*", "main/dataset", "**/*.parquet"])
def test_each_star_of_a_collection_is_read_once(collection, stars, path):
    assert sum(pq.read_metadata(file).num_rows for file in collection.glob("main_*/dataset/**/*.parquet")) > 20
    assert sorted(curve.id for curve in pcad.read(collection / path)) == [star.id for star in stars[:500]]


def test_a_margin_is_refused_and_a_partition_may_be_a_folder(cli, collection):
    assert "is a HATS margin catalogue" in cli("inspect", next(collection.glob("main_*"))).err
    shutil.copytree(collection, "copy")
    file = next(Path("copy/main/dataset").rglob("*.parquet"))
    table = pq.read_table(file)
    file.unlink()
    pq.write_to_dataset(table, file.with_suffix(""), max_rows_per_file=10, row_group_size=10)
    assert len({curve.id for curve in pcad.read("copy")}) == 500


def test_a_cluster_trains_and_ranks_as_one_process_does(cli, on_cluster, collection, monkeypatch):
    monkeypatch.setattr("pcad_stream.scoring.train._MOST_STARS", 150)
    Path("known.csv").write_text("name,type\nSIM-1-000100,RRab\n")
    ranking = ("rank", collection, *FITTING, "--known", "known.csv", "--report")
    with monkeypatch.context() as patch:
        patch.setattr("pcad_stream.batch.survey.available_cores", lambda: 1)
        assert "150 stars" in cli("train", collection, *FITTING, "-o", "alone.json").err
        alone = cli(*ranking, "alone.html", "-o", "alone.parquet")
    on_cluster("train", collection, *FITTING, "-o", "model.json")
    assert Path("model.json").read_bytes() == Path("alone.json").read_bytes()
    assert not list(Path().glob("*.unfinished"))
    assert on_cluster(*ranking, "page.html", "-o", "out.parquet").out == alone.out
    assert "known as SIM-1-000100" in alone.out
    assert len(parts("out.parquet")) > 8
    assert rows("out.parquet") == rows("alone.parquet")
    assert page("page.html") == page("alone.html")


def test_a_killed_worker_loses_nothing(cli, on_cluster, cluster, collection, partitions, model_path, expected, holding):
    with holding(partitions[5]) as held, ThreadPoolExecutor(1) as thread:
        run = thread.submit(on_cluster, "rank", collection, "--model", model_path, "-o", "out.parquet")
        process = held()
        victim = next(address for address, pid in cluster.run(os.getpid).items() if pid == process)
        assert cluster.processing()[victim]
        assert not run.done()
        os.kill(process, signal.SIGKILL)
        assert "Scored 500 of 500" in run.result().err
    assert rows("out.parquet") == expected


def test_a_killed_run_resumes(cli, on_cluster, cluster, collection, partitions, model_path, expected, holding):
    def recorded():
        return len(run_state.load(Path("out.parquet/_pcad_state")).part_sizes)

    ranking = ("rank", collection, "--model", model_path, "-o", "out.parquet")
    with holding(partitions[5]) as held, started(cluster, *ranking) as process:
        held()
        wait_for(lambda: recorded() >= 3)
        assert "another run is writing it" in on_cluster(*ranking).err
        assert process.poll() is None
        assert any(cluster.processing().values())
    with pytest.raises(pa.ArrowInvalid, match="UNFINISHED"):
        rows("out.parquet")
    before = dict(sorted(parts("out.parquet").items())[: recorded()])  # One more may be written, but not recorded.
    assert "unfinished run that differs in its options" in on_cluster(*ranking, "--alert-rate", 0.1).err
    Path("out.parquet/part-000001.parquet").write_bytes(b"PAR1")
    resumed = on_cluster(*ranking, "--report", "page.html", "--by", "local_score")
    assert f"Resuming the scoring after {len(before)} of" in resumed.err
    assert [name for name, time in before.items() if parts("out.parquet")[name] != time] == ["part-000001.parquet"]
    assert rows("out.parquet") == expected
    alone = cli(*ranking[:-2], "--report", "alone.html", "--by", "local_score")
    # The pieces that were scored before kept the reasons only of the stars that lead by p_value.
    assert [line.split()[:7] for line in resumed.out.splitlines()] == [
        line.split()[:7] for line in alone.out.splitlines()
    ]
    assert page("page.html") == page("alone.html")


def test_killed_training_resumes(cli, on_cluster, cluster, collection, partitions, holding):
    training, state = ("train", collection, *FITTING, "-o"), Path("model.json.unfinished")
    with holding(partitions[5]) as held, started(cluster, *training, "model.json") as process:
        held()
        wait_for(state.exists)
        assert process.poll() is None
    assert "Resuming the sampling after" in on_cluster(*training, "model.json").err
    cli(*training, "alone.json")
    assert Path("model.json").read_bytes() == Path("alone.json").read_bytes()
    assert not state.exists()


def test_parts_are_reused_only_by_the_same_run(on_cluster, partitions, model_path):
    Path("in").mkdir()
    for file in partitions[:3]:
        shutil.copy(file, "in")
    ranking = ("rank", "in", "-o", "in/out.parquet", *FITTING)
    assert "no curves of band z" in on_cluster(*ranking, "--band", "z").err
    Path("in/out.parquet/_notes.txt").write_text("mine")
    first, before = on_cluster(*ranking), parts("in/out.parquet")
    assert on_cluster(*ranking).out == first.out != ""
    assert "differs in its options and model" in on_cluster(*ranking, "--model", model_path).err
    assert "differs in its options:" in on_cluster(*ranking, "--seed", 1).err
    Path("in", partitions[0].name).touch()
    assert "a finished run that differs in its input:" in on_cluster(*ranking).err
    assert parts("in/out.parquet") == before
    assert len(rows("in/out.parquet")) == sum(pq.read_metadata(file).num_rows for file in partitions[:3])
    assert Path("in/out.parquet/_notes.txt").read_text() == "mine"


def test_other_files_work_too_and_keep_their_meta(on_cluster, messages, model_path):
    Path("in.jsonl").write_bytes(messages[0].replace(b'"simulated"', b'"long":%d,"simulated"' % 10**30))
    for _ in range(2):  # The second reads the state that the first has stored.
        on_cluster("rank", "in.jsonl", "--model", model_path, "-o", "out.parquet", "--report")
        assert json.loads(page("report.html")["stars"][0]["meta"])["long"] == 10**30


def test_what_cannot_be_done_is_refused_before_any_work(on_cluster, collection):
    for folder in ("mine.parquet", "newer.parquet"):
        Path(folder).mkdir()
        Path(folder, "part-000000.parquet").write_text("mine")
    Path("newer.parquet/_pcad_state").write_bytes(msgspec.msgpack.encode({"format": "pcad-run", "format_version": 2}))
    Path("file.parquet").touch()
    for flags, cause in {
        "-o mine.parquet": "holds files that `pcad rank` did not write",
        "-o newer.parquet": "has format 2; upgrade",
        "-o file.parquet": "it is a file",
        "-o out.csv": "a folder of parts, named like OUT.parquet",
        "--marks marks.csv": "cannot be used with --scheduler",
    }.items():
        assert cause in on_cluster("rank", collection, *flags.split()).err
    assert [part.read_text() for part in Path().glob("*/part-*")] == ["mine", "mine"]


def test_a_worker_that_cannot_do_the_work_says_why(on_cluster, cluster, collection, monkeypatch):
    Path("here").symlink_to(collection)
    unseen = on_cluster("rank", "/proc/self/cwd/here").err  # Each process has its own.
    assert "No such file or directory; every worker must see the files" in unseen
    name = "pcad_stream.batch.cluster"
    cluster.run(lambda: sys.modules.update({"hidden": sys.modules.get(name), name: None}))
    try:
        assert "a Dask worker lacks pcad_stream" in on_cluster("rank", collection).err
    finally:
        cluster.run(
            lambda: sys.modules.update({name: sys.modules.pop("hidden")}) or sys.modules[name] or sys.modules.pop(name)
        )
    monkeypatch.setattr(f"{name}.code_version", lambda: "another")
    assert "has another version of pcad-stream" in on_cluster("rank", collection).err


def test_a_cluster_that_cannot_work_is_not_waited_for(cli, collection, tmp_path, monkeypatch):
    ranking = ("rank", collection, "--scheduler")
    with dask.config.set({CONNECT_TIMEOUT: "1s"}):
        assert "cannot reach a Dask scheduler" in cli(*ranking, f"127.0.0.1:{free_port()}").err
    # The same limit bounds the handshake, which takes over a second on a busy machine.
    with new_cluster(0, tmp_path) as empty, ThreadPoolExecutor(1) as thread, dask.config.set({CONNECT_TIMEOUT: "8s"}):
        assert "has had no workers for 8 s" in cli(*ranking, empty.scheduler_address).err
        wait_for(lambda: not empty.scheduler.tasks)
        run = thread.submit(cli, *ranking, empty.scheduler_address)
        wait_for(lambda: empty.scheduler.tasks)
        empty.close()
        assert "lost the Dask scheduler" in run.result().err
    assert "takes an address like" in cli(*ranking, "127.0.0.1").err
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "distributed is needed for --scheduler" in cli(*ranking, "127.0.0.1:1").err


def test_the_lsdb_example_runs(cli, collection, model_path, expected):
    shutil.copy(model_path, "model.json")
    Path("stars").symlink_to(collection)
    names = {}
    exec(example("surveys.md"), names)
    strange = [row for row in expected.select(["id", "p_value"]).to_pylist() if row["p_value"] < 0.01]
    assert strange
    assert names["strange"].sort_values("id")[["id", "p_value"]].to_dict("records") == strange


def test_scores_alone_can_be_the_partitions(collection, model, expected):
    import lsdb

    scores = lsdb.open_catalog(collection).map_partitions(lambda part: pcad.score(model, part).to_pandas()).compute()
    assert scores.index.name == "_healpix_29"
    assert scores.sort_values("id")["p_value"].tolist() == expected["p_value"].to_pylist()


def test_a_cluster_ranks_jointly_as_one_process_does(on_cluster, joint_stars, joint_model, joint_model_path):
    pq.write_table(star_rows(joint_stars[:200]), "stars.parquet", row_group_size=50)
    assert on_cluster("rank", "stars.parquet", "--model", joint_model_path, "-o", "ranked.parquet").code == 0
    expected = pcad.score(joint_model, joint_stars[:200]).p_value
    assert rows("ranked.parquet")["p_value"].to_pylist() == pytest.approx(expected, abs=0.01)
    assert on_cluster("train", "stars.parquet", "--joint", *FITTING, "-o", "model.json").code == 0
    assert sorted(pcad.load("model.json").bands) == sorted("ugrizy")


def test_a_search_on_a_cluster_writes_the_same_one_file(cli, on_cluster, partitions):
    fast = (*partitions[:2], "--min-period", 0.2)
    assert on_cluster("search", *fast, "-o", "there.csv").code == cli("search", *fast, "-o", "here.csv").code == 0
    assert Path("there.csv").read_text() == Path("here.csv").read_text()
    assert ",periodic," in Path("here.csv").read_text()
    assert not list(Path().glob("*unfinished*"))
