import itertools
import os
import signal
import socket

import pytest

import mapeq
from mapeq import parallel
from mapeq.analysis import significance_clustering
from mapeq.cli import main
from mapeq.parallel import connect, map_jobs
from support import parallel as jobs
from support.analysis import noisy_network
from support.parallel import loopback

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")

LINKS = noisy_network(groups=8, inside=0.3, outside=0.04)


@pytest.fixture(scope="module")
def cluster():
    with (
        # Otherwise the cluster gives up on a killed worker that needs more than 15 s to come back.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback()) as started,
    ):
        yield started


@pytest.fixture
def client(cluster):
    with connect(cluster.scheduler_address) as connected:
        connected.wait_for_workers(2, timeout=120)
        yield connected


def test_items_arrive_as_they_are(client):
    assert map_jobs(lambda shared, item: (shared, item), [1], [(len, "ab"), "x"], executor=client) == [
        ([1], (len, "ab")),
        ([1], "x"),
    ]
    with pytest.raises(ZeroDivisionError):
        map_jobs(jobs.invert, 1, [1, 0, 2], executor=client)


def test_each_worker_loads_the_shared_data_once(client, tmp_path):
    used = map_jobs(jobs.process_id, jobs.Logged(tmp_path / "log"), range(40), executor=client)
    assert sorted(map(int, (tmp_path / "log").read_text().split())) == sorted(set(used))
    assert len(set(used)) == 2


def test_results_equal_the_local_ones(client):
    here, there = (mapeq.run(LINKS, num_trials=6, effort="fast", executor=executor) for executor in (None, client))
    assert (there.codelengths, there.multilevel_modules()) == (here.codelengths, here.multilevel_modules())
    here, there = (significance_clustering(LINKS, num_samples=10, executor=executor) for executor in (None, client))
    assert there.to_dataframe().equals(here.to_dataframe())


def test_the_command_line_uses_the_scheduler(cluster, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "x.txt").write_text("".join(f"{u} {v} {weight}\n" for u, v, weight in LINKS))
    words, before = ["significance", "x.txt", "--num-samples", "10", "--plot", "none"], cluster.scheduler.n_tasks
    assert main([*words, "here"]) == main([*words, "there", "--scheduler", cluster.scheduler_address]) == 0
    assert cluster.scheduler.n_tasks >= before + 10
    assert (tmp_path / "here/x_significance.csv").read_text() == (tmp_path / "there/x_significance.csv").read_text()


def test_a_worker_killed_inside_a_job(client, tmp_path):
    assert map_jobs(jobs.die_once, tmp_path / "died", range(12), executor=client) == [item**2 for item in range(12)]
    assert (tmp_path / "died").exists()


def test_every_worker_killed_in_mid_run(client):
    alive = list(client.run(os.getpid).values())

    def kill(fraction):
        while 0 < fraction < 1 and alive:
            os.kill(alive.pop(), signal.SIGKILL)

    there = mapeq.run(LINKS, num_trials=60, effort="fast", executor=client, progress=kill)
    here = mapeq.run(LINKS, num_trials=60, effort="fast")
    assert not alive
    assert (there.codelengths, there.multilevel_modules()) == (here.codelengths, here.multilevel_modules())


@pytest.mark.parametrize("at_start", [0, 1])
def test_a_cluster_without_workers_warns_and_goes_on_when_one_joins(monkeypatch, recwarn, at_start):
    monkeypatch.setattr(parallel, "_NO_WORKERS_SECONDS", 0.2)
    with distributed.LocalCluster(n_workers=at_start, threads_per_worker=1, processes=False, protocol="tcp://",
                                  **loopback()) as cluster, connect(cluster.scheduler_address) as client:  # fmt: skip
        message, polls = f"run `dask worker {cluster.scheduler_address}`", itertools.count()

        def told():
            return sum(message in str(warning.message) for warning in recwarn)

        def join_when_told(fraction):
            assert next(polls) < 600, "still waiting"
            if told():
                cluster.scale(1)

        with parallel.workers(jobs.add, 10, executor=client) as mapper:
            if at_start:
                assert mapper([1], None) == [11] and not told()
                cluster.scale(0)
                cluster.sync(lambda: cluster)  # awaiting a cluster waits for its new size
            assert mapper([1, 2], join_when_told) == [11, 12]
        assert told() == 1


def test_a_closed_client_is_refused(cluster):
    with connect(cluster.scheduler_address) as client:
        pass
    with pytest.raises(mapeq.InputError, match="closed"):
        map_jobs(jobs.add, 0, [1], executor=client)


@pytest.mark.parametrize("address", ["", "127.0.0.1", "nonsense://127.0.0.1:1", "tcp://127.0.0.1:port"])
def test_a_malformed_address_is_refused(address):
    with pytest.raises(mapeq.InputError, match="--scheduler"), connect(address):
        pass


def test_no_scheduler_at_the_address(monkeypatch):
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{reserved.getsockname()[1]}"
        with pytest.raises(ConnectionError, match="No Dask scheduler answers"), connect(address):
            pass
