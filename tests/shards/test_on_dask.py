import gzip
import os
import signal
import time

import pytest

import mapeq
from mapeq.parallel import connect
from support.parallel import loopback
from support.shards import assert_same, planted_rows, write_rows

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.filterwarnings("ignore:.*left out, because")
OPTIONS = {"shards": 2, "effort": "fast"}


@pytest.fixture(scope="module")
def client():
    with (
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **loopback()) as cluster,
        connect(cluster.scheduler_address) as connected,
    ):
        yield connected


def test_a_data_frame_gets_the_local_result(client, tmp_path):
    frames = pytest.importorskip("dask.dataframe")
    path = write_rows(tmp_path / "links.csv", planted_rows(), "n{},n{},{}", "source,target,weight\n")
    options = {**OPTIONS, "directed": True, "teleportation_probability": 0.99}
    result = mapeq.run(frames.read_csv(path, blocksize=50_000), executor=client, **options)
    assert_same(result, mapeq.run(path, **options))


def test_a_bad_row_reaches_the_caller_and_the_workers_forget(client, path, tmp_path):
    (packed := tmp_path / "bad.gz").write_bytes(gzip.compress(path.read_bytes() + b"1 2 x\n"))
    with pytest.raises(mapeq.InputError, match=r"bad\.gz, line 9001"):
        mapeq.run(packed, executor=client, **OPTIONS)
    deadline = time.monotonic() + 30
    while any(client.has_what().values()) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(client.has_what().values())


def test_a_killed_worker_changes_nothing(client, tmp_path):
    path, killed = write_rows(tmp_path / "links.txt", planted_rows(6000, 20_000)), []

    def kill_once(fraction):
        if fraction > 0.6 and not killed:
            holder = next(worker for worker, keys in client.has_what().items() if "mapeq_shard" in str(keys))
            killed.append(client.run(os.getpid, workers=[holder])[holder])
            os.kill(killed[0], signal.SIGKILL)

    assert_same(mapeq.run(path, executor=client, progress=kill_once, **OPTIONS), mapeq.run(path, **OPTIONS))
    assert killed
