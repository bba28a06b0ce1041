import os
import signal
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import psutil
import pytest
from support import COMMAND, MODULE, cli, contents, module_study, write_study

RELEASES = 3000
pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform == "win32", reason="sends POSIX signals")]


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write_study(tmp_path_factory.mktemp("study"), MODULE, **module_study())


@pytest.fixture(scope="module")
def unbroken(study):
    cli("simulate", study, "--releases", RELEASES, "--workers", 1, "--out", study.parent / "unbroken")
    return contents(study.parent / "unbroken")


@pytest.fixture
def start():
    with ExitStack() as stack:

        def launch(*command):
            process = subprocess.Popen(
                list(map(str, command)),
                stdout=subprocess.DEVNULL,
                start_new_session=True,
                # A shell's background job ignores Ctrl-C, and hands that on.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        yield launch


def midway(start, study, out, *options):
    run = start(*COMMAND, "simulate", study, "--releases", RELEASES, "--out", out, *options)
    while len(list(out.glob(".unfinished/*/*.npz"))) < 3:
        assert run.poll() is None
        time.sleep(0.02)
    return run


@pytest.mark.parametrize(("how", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, -signal.SIGTERM)])
def test_a_broken_run_resumes_to_the_same_files(start, study, unbroken, tmp_path, how, code):
    run = midway(start, study, tmp_path, "--workers", 2)
    os.killpg(run.pid, how)
    assert run.wait(60) == code
    assert not (tmp_path / "accidents.csv").exists()
    assert "Nothing was saved" not in cli(
        "simulate", study, "--releases", RELEASES, "--workers", 1, "--out", tmp_path, "--resume"
    )
    assert contents(tmp_path) == unbroken


def test_two_workers_give_the_same_files_though_one_is_killed(start, study, unbroken, tmp_path):
    run = midway(start, study, tmp_path, "--workers", 2)
    max(psutil.Process(run.pid).children(), key=lambda child: child.cpu_times().user).kill()
    assert run.wait(120) == 0
    assert contents(tmp_path) == unbroken


def test_a_cluster_gives_the_same_files_though_a_worker_is_killed(start, study, unbroken, tmp_path):
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    dask, address = [sys.executable, "-P", "-m", "dask"], f"tcp://127.0.0.1:{port}"
    quiet = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    start(*dask, "scheduler", "--port", port, *quiet)
    workers = [start(*dask, "worker", address, "--nthreads", 1, "--no-nanny", *quiet) for _ in range(2)]
    run = midway(start, study, tmp_path, "--scheduler", address)
    workers[0].kill()
    assert run.wait(120) == 0
    assert contents(tmp_path) == unbroken


def test_muster_runs_do_not_depend_on_the_workers(tmp_path):
    path = write_study(tmp_path, MODULE, **module_study(muster={"placement": "random"}))
    for workers in (1, 2):
        cli("muster", path, "--runs", 6, "--workers", workers, "--out", tmp_path / str(workers))
    assert contents(tmp_path / "1") == contents(tmp_path / "2")


def test_saved_work_of_other_inputs_is_not_resumed(study, tmp_path):
    assert "Nothing was saved" in cli("simulate", study, "--releases", 100, "--out", tmp_path, "--resume")
