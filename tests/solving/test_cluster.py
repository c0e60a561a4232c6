"""Real worker processes, all on 127.0.0.1."""

import multiprocessing
import signal
import socket
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest

import rbb_sym as rbb
from rbb_sym.solving import cluster
from tests.solving import jobs
from tests.solving.models import arc


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with (
        distributed.LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address="127.0.0.1:0",
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as local,
        distributed.Client(local, set_as_default=False) as connected,
    ):
        yield connected


def claims(result):
    return result.status, result.ideal, result.nadir, result.designs, result.regions, result.notes


def never():
    return False


def test_fifty_loads_give_the_same_results_on_a_cluster(client):
    study = partial(rbb.sweep, "welded_beam", {"load": np.linspace(4000, 8000, 50)}, (4, 0.003), designs=1)
    here, there = study(), study(executor=client.scheduler.address)
    assert {run.result.status for run in there.runs} == {"certified"}
    assert [claims(run.result) for run in there.runs] == [claims(run.result) for run in here.runs]


def test_a_hard_solve_gives_the_same_result_on_a_cluster(client, monkeypatch):
    sent, submit = [], client.submit
    monkeypatch.setattr(client, "submit", lambda job, *a, **k: sent.append(job) or submit(job, *a, **k))
    solve = partial(rbb.solve, "bulk_carrier", designs=30)
    there = solve(executor=client)
    assert there.status == "certified" and len(sent) > 2
    assert claims(there) == claims(solve())
    assert sent.count(bytes) == 1  # the tape goes once


def test_stopping_cancels_the_tasks_and_keeps_what_was_finished(client, tmp_path):
    work = [partial(jobs.first_ends_and_the_rest_wait, tmp_path)] * 3
    answers = {}

    def stop():
        return (tmp_path / "waiting").exists() and bool(answers)

    for index, answer in cluster.DaskWorkers(client).stream(arc().compile(), work, stop, threading.Event()):
        answers[index] = answer
    assert list(answers.values()) == ["ended"]
    for worker in client.nthreads():  # none is still busy
        assert client.submit(sum, [1, 2], workers=[worker], pure=False).result(timeout=30) == 3


def test_a_worker_with_another_release_is_named(client, tmp_path):
    (tmp_path / "rbb_sym-0.0.1.dist-info").mkdir()
    (tmp_path / "rbb_sym-0.0.1.dist-info/METADATA").write_text("Name: rbb-sym\nVersion: 0.0.1\n")
    address = min(client.nthreads())
    client.run(exec, f"import sys; sys.path.insert(0, {str(tmp_path)!r})", workers=[address])
    try:
        with pytest.raises(rbb.InputError, match=f"worker at {address} has rbb-sym 0.0.1"):
            rbb.solve(arc(), executor=client)
    finally:
        client.run(exec, "import sys; del sys.path[0]", workers=[address])


def test_a_worker_killed_in_the_middle_loses_nothing(client, tmp_path):
    workers = cluster.DaskWorkers(client)
    work = [partial(jobs.square, number, tmp_path / "killed" if number == 3 else None) for number in range(8)]
    assert workers.run(arc().compile(), work, never) == [number**2 for number in range(8)]
    assert (tmp_path / "killed").exists()
    assert workers.notes == []


def test_a_scheduler_that_does_not_answer_is_reported(monkeypatch):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "PATIENCE_SECONDS", 0.3)
    with socket.create_server(("127.0.0.1", 0)) as silent, pytest.raises(rbb.InputError, match="no Dask sch"):
        rbb.solve(arc(), executor=f"tcp://127.0.0.1:{silent.getsockname()[1]}")


def test_a_missing_extra_is_reported(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rbb.InputError, match="dask extra"):
        rbb.solve(arc(), executor="unused")


def test_what_is_no_executor_is_refused():
    with pytest.raises(rbb.InputError, match="executor: expected"):
        rbb.solve(arc(), executor=4)


def test_a_process_pool_gets_the_tape_once_and_its_loss_is_made_good(tmp_path, monkeypatch):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        shipments, submit = [], pool.submit
        monkeypatch.setattr(pool, "submit", lambda *given: shipments.append(given[3]) or submit(*given))
        workers, problem = cluster.Workers(pool), arc().compile()
        assert workers.run(problem, [partial(jobs.square, n, None) for n in range(4)], never) == [0, 1, 4, 9]
        assert sum(shipment is not None for shipment in shipments) == 1
        fatal = [partial(jobs.square, n, tmp_path / "killed") for n in range(3)]
        assert workers.run(problem, fatal, never) == [0, 1, 4]
        assert "workers were lost" in workers.notes[0]


def test_a_thread_pool_gives_the_same_sweep():
    study = partial(rbb.sweep, arc(), {"radius": [0.5, 1, 1.5]}, (0, 0), designs=3)
    with ThreadPoolExecutor(2) as pool:
        pooled = study(executor=pool)
    assert [claims(run.result) for run in pooled.runs] == [claims(run.result) for run in study().runs]


def test_ctrl_c_ends_the_runs_of_a_pool(monkeypatch):
    with ThreadPoolExecutor(1) as pool:
        submit = pool.submit
        monkeypatch.setattr(
            pool, "submit", lambda *job: (submit(*job), signal.raise_signal(signal.SIGINT))[0]
        )
        study = rbb.sweep(
            arc(), {"radius": [1, 2]}, [], coverage=1e-9, ideal=(0, 0), nadir=(2, 2), executor=pool
        )
    assert [run.result.status for run in study.runs] == ["interrupted"] * 2
