"""Jobs that other processes can import."""

import os
import signal
import time
from concurrent.futures import Executor
from pathlib import Path


def add(shared, item):
    return shared + item


def invert(shared, item):
    return shared / item


class Logged:
    """Shared data that notes each process in which it is unpickled."""

    def __init__(self, path):
        self.path = path

    def __setstate__(self, state):
        vars(self).update(state)
        with open(self.path, "a") as log:
            print(os.getpid(), file=log)


def process_id(shared, item):
    time.sleep(0.02)  # long enough for every worker to get a share
    return os.getpid()


def die_once(marker, item):
    """The worker that first gets item 3 is killed."""
    if item == 3 and not Path(marker).exists():
        Path(marker).touch()
        os.kill(os.getpid(), signal.SIGKILL)
    return item * item


class Foreign(Executor):
    """A pool behind nothing but the public interface, which counts the submissions that carry the shared data."""

    def __init__(self, pool):
        self.pool, self.loaded = pool, 0

    def submit(self, function, /, *args):
        self.loaded += args[0].content is not None
        return self.pool.submit(function, *args)


def loopback():
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    return {"host": "127.0.0.1", "dashboard_address": None, "scheduler_kwargs": scheduler, "silence_logs": 50}
