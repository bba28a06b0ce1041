"""Two commands on one folder, a full disk, and a cluster that goes away."""

import errno
import multiprocessing
import os
import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import pandas as pd
import pytest
from musterline import viewer
from musterline.study import Execution, InputError, Results, StudyWarning, read_results
from musterline.study.execution import cluster
from musterline.study.execution.workers import Workers, batches
from musterline.study.storage import folder_lock, folders
from support import MODULE, cli, contents, module_study, write_study

fcntl, resource = pytest.importorskip("fcntl"), pytest.importorskip("resource")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")


def marked(mark):
    return Results({"mark": mark}, {f"t{k}": pd.DataFrame({"mark": [mark]}) for k in range(6)})


def marks(folder):
    read = read_results(folder)
    return {read.summary["mark"], *(table["mark"][0] for table in read.tables.values())}


def forked(target):
    process = multiprocessing.get_context("fork").Process(target=target, daemon=True)
    process.start()
    return process


@contextmanager
def files_of_at_most(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.fixture
def impatient(monkeypatch):
    monkeypatch.setattr(folder_lock, "_PATIENCE_S", 0)


def test_two_writers_and_a_reader_never_meet_a_mix(tmp_path, monkeypatch):
    monkeypatch.setattr(folder_lock, "_PATIENCE_S", 60)
    marked(0).write(tmp_path)
    writers = [forked(lambda k=k: [marked(10 * k + n).write(tmp_path) for n in range(10)]) for k in (1, 2)]
    while any(writer.is_alive() for writer in writers):
        assert len(marks(tmp_path)) == 1
    assert [writer.exitcode for writer in writers] == [0, 0]
    assert marks(tmp_path) in ({19}, {29})


def test_a_folder_in_use_is_refused_until_its_command_is_killed(tmp_path, impatient):
    out, started = tmp_path / "out", multiprocessing.Event()
    marked(1).write(out)
    before = contents(tmp_path)

    def work():
        with Workers(dict, "", Execution(save_in=out)):
            started.set()
            time.sleep(60)

    holder = forked(work)
    assert started.wait(30)
    for command in ("run", "muster", "check"):
        assert "another Musterline command" in cli(command, "study.toml", "--out", out, code=2)
    assert "another Musterline command" in cli("report", out, code=2)
    with pytest.raises(InputError, match="another Musterline command"):
        marked(2).write(out / ".." / "out")
    assert marks(out) == {1}
    holder.kill()
    holder.join()
    marked(1).write(out)
    assert contents(tmp_path) == before


def test_run_keeps_the_folder_until_its_report_is_written(tmp_path, impatient, monkeypatch):
    def intrude(folder, **_):
        with ThreadPoolExecutor() as pool:
            pool.submit(marked(2).write, folder).result()

    monkeypatch.setattr("musterline.study.Study.run", lambda *_, **__: marked(1))
    monkeypatch.setattr("musterline.cli.summaries.print_findings", id)
    monkeypatch.setattr(viewer, "write_report", intrude)
    study = write_study(tmp_path, MODULE, **module_study())
    assert "another Musterline command" in cli("run", study, "--out", tmp_path / "out", code=2)
    assert marks(tmp_path / "out") == {1}


def test_a_swap_that_was_killed_is_undone(tmp_path):
    marked(1).write(tmp_path)

    def die_halfway():
        move = folders._move
        folders._move = lambda a, b: os._exit(9) if b == tmp_path / "t3.csv" else move(a, b)
        marked(2).write(tmp_path)

    forked(die_halfway).join()
    assert not (tmp_path / "t3.csv").exists()
    assert marks(tmp_path) == {1}


def test_a_refused_command_leaves_no_folder(tmp_path):
    cli("run", tmp_path / "absent.toml", "--out", tmp_path / "a" / "b", code=2)
    assert list(tmp_path.iterdir()) == []


def test_a_file_system_without_locks_gives_one_warning(tmp_path, monkeypatch):
    def unsupported(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", unsupported)
    with pytest.warns(StudyWarning, match="cannot be locked") as given:
        marked(1).write(tmp_path)
    assert len(given) == 1
    assert marks(tmp_path) == {1}


@pytest.mark.parametrize("size", [0, 20, 2000])
def test_a_full_disk_keeps_the_results_and_the_batches(tmp_path, monkeypatch, size):
    monkeypatch.setattr("musterline.study.load_study", lambda *_, **__: Ready)
    marked(1).write(tmp_path)
    folders.write_file(tmp_path / ".unfinished" / "job" / "0-1.npz", b"saved")
    before = contents(tmp_path)
    with files_of_at_most(size):
        said = cli("muster", "study.toml", "--out", tmp_path, code=2)
    assert all(words in said for words in (str(tmp_path), "disk space", "--resume"))
    assert contents(tmp_path) == before


class Ready:
    def muster(**_):
        return marked(2)


def test_a_full_temporary_folder_is_named(tmp_path, monkeypatch):
    def draw(*_, **__):
        with tempfile.TemporaryFile(buffering=0) as file, files_of_at_most(0):
            file.write(b"picture")

    monkeypatch.setattr(viewer, "view", draw)
    assert f"temporary folder {tempfile.gettempdir()}" in cli("view", tmp_path, code=2)


def squares(batch):
    time.sleep(0.05)
    return {"square": np.array(batch) ** 2}


@pytest.mark.parametrize("lost", ["worker", "scheduler", "worker for a while"])
def test_a_cluster_that_goes_away_is_reported_and_resumed(tmp_path, monkeypatch, lost):
    from distributed import LocalCluster

    returns = lost == "worker for a while"
    for name, seconds in {"_RETURN_S": 30 if returns else 0.3, "_ANSWER_S": 1, "_LOOK_EVERY_S": 0.1}.items():
        monkeypatch.setattr(cluster, name, seconds)
    work, said, progress = batches(20, 1), [], []
    with (
        LocalCluster(
            n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", host="127.0.0.1",
            dashboard_address="127.0.0.1:0", scheduler_kwargs={"dashboard": False},
        ) as local,
        warnings.catch_warnings(),
    ):  # fmt: skip

        def hear(message, *_):
            said.append(str(message))
            if returns and "no worker" in said[-1]:
                local.scale(1)

        def fail(done, _):
            if done == 2:
                local.close() if lost == "scheduler" else local.scale(0)

        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = hear
        with Workers(squares, "", Execution(scheduler=local.scheduler_address, save_in=tmp_path)) as workers:
            if returns:
                workers.run(work, fail)
            else:
                with pytest.raises(InputError, match=rf": the [a-z ]*{lost}.*wait of 0\.3 s.*--resume"):
                    workers.run(work, fail)
    assert any("Waiting up to" in text for text in said)
    with Workers(squares, "", Execution(workers=1, save_in=tmp_path, resume=True)) as workers:
        found = workers.run(work, lambda done, _: progress.append(done))
    assert progress[0] >= (20 if returns else 2)
    assert [one["square"][0] for one in found] == [k * k for k in range(20)]
