import multiprocessing
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest

import mapeq
from mapeq._base.progress import Stopped, reporter
from mapeq.analysis import significance_clustering, solution_landscape
from mapeq.parallel import map_jobs, workers
from support import parallel as jobs
from support.analysis import noisy_network


@pytest.fixture(scope="module")
def processes():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        yield pool


@pytest.fixture(params=["local", "threads", "processes", "foreign"])
def executor(request, processes):
    with ThreadPoolExecutor(3) as threads:
        yield {"local": None, "threads": threads, "processes": processes, "foreign": jobs.Foreign(processes)}[
            request.param
        ]


def test_results_come_in_order_and_progress_rises_to_one(executor):
    seen = []
    assert map_jobs(jobs.add, 100, iter(range(50)), executor=executor, progress=seen.append) == list(range(100, 150))
    assert seen == sorted(seen) and seen[-1] == 1
    assert map_jobs(jobs.add, 100, [], executor=executor, progress=seen.append) == []


def test_an_error_comes_through_and_the_executor_stays_usable(executor):
    with pytest.raises(ZeroDivisionError):
        map_jobs(jobs.invert, 1, [1, 2, 0, 4], executor=executor)
    assert map_jobs(jobs.invert, 1, [2], executor=executor) == [0.5]


@pytest.mark.parametrize("options", [{"num_trials": 5}, {"num_trials": 12, "converge": True, "two_level": True}])
def test_trials_equal_the_local_ones(executor, options):
    links = noisy_network(groups=8, inside=0.3, outside=0.04)
    here = mapeq.run(links, effort="fast", num_threads=1, **options)
    there = mapeq.run(links, effort="fast", executor=executor, **options)
    assert len(set(here.codelengths)) > 1
    assert (there.codelengths, there.agreement) == (here.codelengths, here.agreement)
    assert there.multilevel_modules() == here.multilevel_modules()


def test_analyses_equal_the_local_ones(processes):
    for job, options in [(significance_clustering, {"num_samples": 20}), (solution_landscape, {})]:
        there = job(noisy_network(), executor=processes, **options)
        assert there.to_dataframe().equals(job(noisy_network(), **options).to_dataframe())


@pytest.mark.parametrize("foreign", [False, True])
def test_each_process_loads_the_shared_data_once_for_all_waves(processes, tmp_path, foreign):
    executor = jobs.Foreign(processes) if foreign else processes
    with workers(jobs.process_id, jobs.Logged(tmp_path / "log"), executor=executor) as mapper:
        used = {*mapper(range(10), None), *mapper(range(10), None)}
    assert sorted(map(int, (tmp_path / "log").read_text().split())) == sorted(used)


def test_a_foreign_executor_gets_the_data_with_few_jobs(processes):
    executor = jobs.Foreign(processes)
    map_jobs(jobs.add, 0, range(300), executor=executor)
    assert 0 < executor.loaded <= 20


def test_a_foreign_executor_has_all_its_workers_used():
    with ThreadPoolExecutor(6) as pool:
        asked = set()

        class OwnMemories(jobs.Foreign):
            """Each thread acts as a process would, which knows only what was sent to it."""

            def submit(self, function, /, parcel, item):
                return pool.submit(self.work, function, parcel, item)

            def work(self, function, parcel, item):
                if parcel.content is not None:
                    asked.add(threading.get_ident())
                elif threading.get_ident() not in asked:
                    return function(parcel._replace(key="unknown"), item)
                return all_busy.wait(30)

        all_busy = threading.Barrier(6)
        assert sorted(map_jobs(jobs.add, 0, range(6), executor=OwnMemories(pool))) == list(range(6))


def test_local_threads_run_at_the_same_time():
    assert sorted(map_jobs(lambda barrier, _: barrier.wait(30), threading.Barrier(3), range(3), num_threads=3)) == [
        0,
        1,
        2,
    ]


@pytest.mark.parametrize("pooled", [False, True])
def test_an_exception_from_progress_stops_running_jobs(pooled):
    started, stopped = [], threading.Event()

    def endless(_, item):
        started.append(item)
        with reporter(None) as report, pytest.raises(Stopped):
            while not stopped.wait(0.01):
                report(0.0)
        stopped.set()
        raise Stopped

    def give_up(_):
        if started:
            raise KeyboardInterrupt

    with ThreadPoolExecutor(1) as pool, pytest.raises(KeyboardInterrupt):
        map_jobs(endless, None, range(9), executor=pool if pooled else None, num_threads=1, progress=give_up)
    assert stopped.wait(30)
    assert started == [0]


@pytest.mark.skipif(sys.platform == "win32", reason="needs SIGINT")
def test_ctrl_c_ends_a_program_whose_jobs_never_report():
    program = (
        "import signal, time; from mapeq.parallel import map_jobs;"
        "signal.signal(signal.SIGINT, signal.default_int_handler);"
        "map_jobs(lambda *_: (print(flush=True), time.sleep(3600)), None, range(9))"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as child:
        try:
            child.stdout.readline()
            child.send_signal(signal.SIGINT)
            assert b"KeyboardInterrupt" in child.communicate(timeout=60)[1]
        finally:
            child.kill()


def test_bad_arguments(processes):
    with pytest.raises(mapeq.InputError, match="executor is 4"):
        map_jobs(jobs.add, 0, [1], executor=4)
    with pytest.raises(mapeq.InputError, match="num_threads"):
        map_jobs(jobs.add, 0, [1], num_threads=0)
    with pytest.raises(mapeq.InputError, match="cannot be sent"):
        map_jobs(jobs.add, threading.Lock(), [1], executor=processes)


def test_the_bar_goes_to_standard_error_and_only_it_loads_tqdm(capsys):
    map_jobs(jobs.add, 0, range(3), progress=True, description="Adding")
    out, err = capsys.readouterr()
    assert not out and "Adding" in err
    program = "import sys, mapeq.parallel as p; p.map_jobs(max, 0, [1], progress=id); sys.exit('tqdm' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_time_limit_does_not_count_the_wait_for_a_worker(monkeypatch):
    clocks = {name: getattr(time, name) for name in ("time", "perf_counter", "monotonic")}

    def an_hour_passes():
        for name, clock in clocks.items():
            monkeypatch.setattr(time, name, lambda clock=clock: clock() + 3600)

    network = noisy_network()
    with ThreadPoolExecutor(1, initializer=an_hour_passes) as late:
        result = mapeq.run(network, num_trials=3, time_limit=600, executor=late)
    assert result.codelengths == mapeq.run(network, num_trials=3).codelengths
    assert not result.timed_out
