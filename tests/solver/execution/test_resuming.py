import errno
import json
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
from collections import Counter

import numpy as np
import pytest
from distributed import Client, LocalCluster
from filelock import FileLock

import solver
from gravmodel import InputError
from solver.execution import cluster
from solver.execution.executor import TaskExecutor
from solver.execution.job import start_job
from solver.execution.runner import WORK_FOLDER, Runner, ThisMachine
from solver.execution.store import FileEntry, Store
from solver.execution.tasks import Call
from solver.outputs.ownership import OutputFolder
from solver.screening.screen import screen_day
from tests.solver.running import configured, solved, written

pytestmark = pytest.mark.skipif(os.name == "nt", reason="kills processes by signal")


@pytest.fixture(scope="module")
def finished(small, once):
    folder = once("finished", lambda folder: solved(small.l1b, folder, configured(small)))
    return folder, written(folder)[0]


@pytest.fixture
def calls(monkeypatch):
    """Count the tasks that really run."""
    counter, run = Counter(), Call.run

    def counted(call):
        counter[call.function.__name__] += 1
        run(call)

    monkeypatch.setattr(Call, "run", counted)
    return counter


def assert_same(solution, expected):
    for name in ("c", "s"):
        assert (abs(solution[name] - expected[name]) <= 1e-4 * expected[f"sigma_{name}"]).all()
    np.testing.assert_allclose(solution["sigma_c"], expected["sigma_c"], rtol=1e-6)


def wait_for(folder, pattern):
    deadline = time.monotonic() + 300
    while not any(folder.rglob(pattern)):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def test_a_finished_run_does_nothing_again(small, finished, calls, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    assert_same(solved(small.l1b, folder, configured(small))[0], finished[1])
    assert not calls


def interrupted(data, folder, configuration, monkeypatch, **options):
    """Run up to the moment at which the outputs would be put in place."""
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(OutputFolder, "publish", lambda *_: 1 / 0)
        solved(data, folder, configuration, **options)


@pytest.mark.exhaustive
def test_a_resumed_run_keeps_its_warnings_and_repeats_what_has_changed(
    small, calls, tmp_path, monkeypatch
):
    data, output = shutil.copytree(small.l1b, tmp_path / "l1b"), tmp_path / "out"
    configuration = configured(small, "whu-nom", 4, weighting={"rounds": 1})
    shutil.copy(twice := next(data.glob("KBR1B_2019-07-01*")), data / f"{twice.name}.gz")
    interrupted(data, output, configuration, monkeypatch)

    calls.clear()
    for path in data.iterdir():
        os.utime(path, (0, 0))
    interrupted(data := data.rename(tmp_path / "moved"), output, configuration, monkeypatch)
    assert calls == {"write_outputs": 1}

    path = next(data.rglob("*kinematicOrbit_2019-07-01*"))
    path.write_bytes(path.read_bytes().replace(b"11", b"12", 1))
    os.utime(path, (0, 0))
    summary = solved(data, output, configuration)[1]
    assert calls["linearise"] == 1
    assert any(twice.name in line for line in summary["warnings"])
    assert not (output / WORK_FOLDER).exists()


def test_a_step_is_stored_under_every_setting_that_it_is_handed(small, tmp_path):
    def key(**changes):
        job = start_job(small.l1b, configured(small, **changes))
        executor = TaskExecutor(job, Runner(ThisMachine(), False), Store(tmp_path))
        return executor(screen_day, job.inputs, job.configuration.for_steps(), "2019-06-30").key

    # Screening reads none of the last three today, but nothing must rest on that.
    changes = [{"orbit": {"arc": "3 h"}}, {"positions": {"sigma": 1}}, {"weighting": {"rounds": 5}}]
    keys = {key(), *(key(**change) for change in changes), key(aliasing={})}
    assert len(keys) == 5
    assert (
        key(name="other", job={"end": "2019-06-30"}, estimation={"save_normals": ["sinex"]})
        == key()
    )


@pytest.mark.exhaustive
def test_a_killed_run_resumes_to_the_same_solution(small, finished, calls, tmp_path):
    (tmp_path / "run.toml").write_text(solver.render_configuration(configured(small)), "utf-8")
    arguments = ["solve", small.l1b, "--config", tmp_path / "run.toml", "-o", tmp_path / "out"]
    script = "from solver.main import main; main()"
    with subprocess.Popen([sys.executable, "-c", script, *arguments]) as process:
        wait_for(tmp_path, "estimate_noise-*.arrays")
        process.send_signal(signal.SIGKILL)
    assert not (tmp_path / "out" / "solution.gfc").exists()
    solution, summary = solved(small.l1b, tmp_path / "out", configured(small))
    assert_same(solution, finished[1])
    assert calls["linearise"] == 0
    assert calls["estimate_noise"] < summary["rounds"]
    assert not any(tmp_path.rglob("*.partial"))


def test_a_full_disk_leaves_the_earlier_solution_whole(small, finished, tmp_path, monkeypatch):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    before = {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    sync, room = os.fsync, iter(range(2))

    def nearly_full(descriptor):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        sync(descriptor)

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", nearly_full)
        with pytest.raises(OSError, match="No space left"):
            solved(small.l1b, folder, configured(small, name="second"), overwrite=True)
    assert before == {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}


def test_a_second_run_on_the_same_folder_is_refused(small, tmp_path):
    (tmp_path / WORK_FOLDER).mkdir()
    with FileLock(tmp_path / WORK_FOLDER / "lock"), pytest.raises(InputError, match="another run"):
        solved(small.l1b, tmp_path, configured(small))


def test_a_damaged_result_is_never_used(small, tmp_path):
    entry = FileEntry(tmp_path / "result.arrays", start_job(small.l1b, configured(small)))
    entry.save(np.arange(1000), [])
    entry.path.write_bytes(entry.path.read_bytes()[:-100])
    with pytest.raises(InputError, match="give the command again"):
        entry.load()
    assert not entry.path.exists()


@pytest.mark.parametrize(
    "tree",
    [
        ["record", "subprocess", "Popen", ["dict", ["tuple", "args", "true"]]],
        ["record", "solver.execution.store", "shutil", None],
        ["eval", "1"],
    ],
)
def test_a_stored_result_cannot_name_code(small, tmp_path, tree):
    entry = FileEntry(tmp_path / "result.arrays", start_job(small.l1b, configured(small)))
    text = json.dumps([["tuple", tree, ["list"]], 0]).encode()
    for content in (np.frombuffer(text, np.uint8), np.array([print])):
        with entry.path.open("wb") as file:
            np.save(file, content)
        with pytest.raises(InputError, match="damaged"):
            entry.load()


def test_a_cluster_makes_calls_and_its_loss_ends_in_a_plain_message(small, tmp_path, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECTION_SECONDS", 2)
    # The worker is a thread of this process, whose BLAS must stay as it is.
    monkeypatch.setattr(cluster, "stay_on_one_core", lambda: None)
    entry = FileEntry(tmp_path / "sum.arrays", start_job(small.l1b, configured(small)))
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        LocalCluster(n_workers=1, protocol="tcp", **options) as local,
        cluster.connect(local.scheduler_address) as machines,
    ):
        machines.run([Call(max, (1, 2), {}, entry)], False, list)
        assert entry.load() == 2
        local.scale(0)
        local.sync(local._correct_state)
        threading.Timer(0.3, local.sync, [local.scheduler.close]).start()
        with pytest.raises(ConnectionError, match="the same command resumes"):
            machines.run([Call(max, (1, 2), {}, entry)], False, list)


@pytest.mark.exhaustive
def test_a_cluster_that_loses_a_worker_gives_the_local_result(small, finished, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as local, Client(local) as client:
        victim, killed = next(iter(client.run(os.getpid).values())), threading.Event()

        def kill_midway():
            wait_for(tmp_path, "solve_normals-*.arrays")
            os.kill(victim, signal.SIGKILL)
            killed.set()

        threading.Thread(target=kill_midway, daemon=True).start()
        solution, _ = solved(
            small.l1b, tmp_path, configured(small), scheduler=local.scheduler_address
        )
    assert killed.is_set()
    assert_same(solution, finished[1])
