import errno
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
from gravmodel import InputError, InputWarning
from solver.execution.executor import TaskExecutor
from solver.execution.job import start_job
from solver.execution.runner import Runner, ThisMachine
from solver.execution.store import FileEntry, Store
from solver.execution.tasks import Call
from solver.execution.workspace import WORK_FOLDER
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


def test_an_output_that_was_overwritten_is_written_anew(small, finished, calls, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    shutil.copy(small.apriori, folder / "solution.gfc")
    solved(small.l1b, folder, configured(small))
    assert calls == {"write_outputs": 1}
    assert (folder / "solution.gfc").read_bytes() == (finished[0] / "solution.gfc").read_bytes()


def test_warnings_of_tasks_reach_the_outputs_of_a_resumed_run(small, calls, tmp_path):
    data = shutil.copytree(small.l1b, tmp_path / "l1b")
    next(data.rglob("KBR1B_2019-07-01*")).write_text("<html><body>Not found</body></html>")
    for name in ("first", "resumed"):
        calls.clear()
        configuration = configured(small, "whu-nom", 4, job={"end": "2019-06-30"}, name=name)
        with pytest.warns(InputWarning, match="the days next to it do without it"):
            summary = solved(data, tmp_path, configuration, report=name == "resumed")[1]
        assert any("KBR1B_2019-07-01" in line for line in summary["warnings"])
    assert calls == {"write_outputs": 1}
    assert "KBR1B_2019-07-01" in (tmp_path / "report.html").read_text("utf-8")


def test_a_changed_setting_repeats_only_what_depends_on_it(small, finished, calls, tmp_path):
    folder = shutil.copytree(finished[0], tmp_path / "copy")
    solved(small.l1b, folder, configured(small, name="renamed"))
    assert calls == {"write_outputs": 1}
    solved(small.l1b, folder, configured(small, max_degree=6))
    assert calls["form_normals"] > 0
    assert calls["linearise"] == 0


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


def test_a_changed_file_repeats_only_its_day(small, calls, tmp_path):
    data, configuration = (
        shutil.copytree(small.l1b, tmp_path / "l1b"),
        configured(small, "whu-nom", 4, weighting={"rounds": 1}),
    )
    solved(data, tmp_path / "out", configuration)
    calls.clear()
    os.utime(next(data.rglob("*kinematicOrbit_2019-07-01*")), (0, 0))
    solved(data, tmp_path / "out", configuration)
    assert calls["linearise"] == 1


def test_a_killed_run_resumes_to_the_same_solution(small, finished, calls, tmp_path):
    (tmp_path / "run.toml").write_text(solver.render_configuration(configured(small)), "utf-8")
    arguments = ["solve", small.l1b, "--config", tmp_path / "run.toml", "-o", tmp_path / "out"]
    script = "from solver.main import main; main()"
    with subprocess.Popen([sys.executable, "-c", script, *arguments]) as process:
        wait_for(tmp_path, "estimate_noise-*.pickle")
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
            solved(small.l1b, folder, configured(small, name="second"))
    assert before == {path: path.read_bytes() for path in folder.iterdir() if path.is_file()}
    assert solved(small.l1b, folder, configured(small, name="second"))[1]["strategy"] == "second"


def test_a_second_run_on_the_same_folder_is_refused(small, tmp_path):
    (tmp_path / WORK_FOLDER).mkdir()
    with FileLock(tmp_path / WORK_FOLDER / "lock"), pytest.raises(InputError, match="another run"):
        solved(small.l1b, tmp_path, configured(small))


def test_a_damaged_result_is_never_used(small, tmp_path):
    entry = FileEntry(tmp_path / "result.pickle", start_job(small.l1b, configured(small)))
    entry.save(np.arange(1000), [])
    entry.path.write_bytes(entry.path.read_bytes()[:-100])
    with pytest.raises(InputError, match="give the command again"):
        entry.load()
    assert not entry.path.exists()


def test_a_cluster_that_loses_a_worker_gives_the_local_result(small, finished, tmp_path):
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        victim, killed = next(iter(client.run(os.getpid).values())), threading.Event()

        def kill_midway():
            wait_for(tmp_path, "solve_normals-*.pickle")
            os.kill(victim, signal.SIGKILL)
            killed.set()

        threading.Thread(target=kill_midway, daemon=True).start()
        solution, _ = solved(
            small.l1b, tmp_path, configured(small), scheduler=cluster.scheduler_address
        )
    assert killed.is_set()
    assert_same(solution, finished[1])
