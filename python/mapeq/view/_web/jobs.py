"""The uploads and runs of the web app."""

import logging
import os
import re
import secrets
import shutil
import tempfile
import threading
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mapeq._base.progress import Stopped
from mapeq._readers.partitions import is_partition, read_partition
from mapeq._search.api import run
from mapeq._writers.formats import FORMATS, file_suffixes
from mapeq.errors import InputError
from mapeq.result import Result
from mapeq.view._navigator import explore
from mapeq.view.coding import MAX_DEMO_NODES
from mapeq.view.page import Page

KEPT_RUNS = 4
KEPT_UPLOADS = 3 * KEPT_RUNS


class Job:
    """One search, or the reading of a partition file, on a thread of its own."""

    def __init__(self, network: Path, options: Mapping[str, Any]) -> None:
        self.stem = network.name.partition(".")[0] or "network"
        self.result: Result | None = None
        self._stored: Page | None = None
        self._options = list(options)
        self._paths = [network, *(value for value in options.values() if isinstance(value, Path))]
        self._error: str | None = None
        self._fraction = 0.0
        self._cancelled = threading.Event()
        self.thread = threading.Thread(target=self._work, args=(network, options), name="mapeq-run", daemon=True)
        self.thread.start()

    def cancel(self) -> None:
        """End the search at its next report of progress."""
        self._cancelled.set()

    def status(self) -> dict[str, Any]:
        """What the page shows of the run."""
        if self.thread.is_alive():
            return {"state": "running", "progress": self._fraction}
        if self._error is not None:
            return {"state": "failed", "error": self._error}
        if self._stored is not None:
            text = f"{self._paths[0].name} is a partition, so it is shown as it is, without a search."
            unused = [f"These options had no effect: {', '.join(self._options)}."] * bool(self._options)
            return {"state": "done", "summary": text, "notes": [text, *unused], "files": [], "hasDemo": False}
        if self.result is None:
            return {"state": "cancelled"}
        return {
            "state": "done",
            "summary": self.without_paths(self.result.summary()),
            "notes": [self.without_paths(note) for note in self.result.notes],
            "files": [{"name": name, "format": format} for name, (format, _) in self.files().items()],
            "hasDemo": self.result.network.num_states <= MAX_DEMO_NODES,
        }

    def map(self) -> Page | None:
        """The map of a finished run."""
        if self.result is None:
            return self._stored
        notes = tuple(map(self.without_paths, (*self.result.network.notes, *self.result.notes)))
        return explore(replace(self.result, notes=notes, network=replace(self.result.network, notes=())))

    def files(self) -> dict[str, tuple[str, bool]]:
        """The name of each file on offer, with its format and whether it is at state level."""
        higher_order = self.result is not None and self.result.network.states is not None
        return {
            self.stem + suffix: (format, states)
            for format in FORMATS
            for suffix, states in file_suffixes(format, higher_order=higher_order)
        }

    def without_paths(self, text: str) -> str:
        """A message in which the uploads go by the names that the user knows."""
        for path in self._paths:
            text = text.replace(f"{path.parent}{os.sep}", "")
        return text

    def _report(self, fraction: float) -> None:
        if self._cancelled.is_set():
            raise Stopped
        self._fraction = fraction

    def _work(self, network: Path, options: Mapping[str, Any]) -> None:
        try:
            if is_partition(network):
                self._stored = explore(read_partition(network))
            else:
                self.result = run(network, progress=self._report, **options)
        except Stopped:
            pass
        except (InputError, OSError, ImportError) as error:
            self._error = self.without_paths(str(error))
        except Exception as error:  # the page must not wait for ever
            logging.getLogger(__name__).exception("The run failed.")
            self._error = f"The run failed with {type(error).__name__}. The terminal of `mapeq serve` has the details."


class Workspace:
    """The latest uploads, in a private temporary directory, and the latest runs. Both go by random ids."""

    def __init__(self) -> None:
        self._directory = tempfile.TemporaryDirectory(prefix="mapeq-", ignore_cleanup_errors=True)
        self.uploads: dict[str, Path] = {}
        self.jobs: dict[str, Job] = {}

    def new_path(self, name: str) -> Path:
        """A path in a new directory. Of `name`, which tells the format, only a harmless last part is kept."""
        name = re.sub(r"[^\w .+()-]", "_", re.split(r"[/\\]", name)[-1])[-60:].strip(". ")
        return Path(tempfile.mkdtemp(dir=self._directory.name)) / (name or "network.txt")

    def discard(self, path: Path) -> None:
        """Remove a path from `new_path`."""
        shutil.rmtree(path.parent, ignore_errors=True)

    def add_upload(self, path: Path) -> str:
        """Keep a finished upload, and return its id."""
        while len(self.uploads) >= KEPT_UPLOADS:
            self.discard(self.uploads.pop(next(iter(self.uploads))))
        key = secrets.token_hex(8)
        self.uploads[key] = path
        return key

    def upload(self, key: Any, field: str) -> Path:
        """The file that an id stands for."""
        if not isinstance(key, str) or key not in self.uploads:
            raise InputError(f"{field} is {key!r}, which is not the id of an upload. Upload the file first.")
        return self.uploads[key]

    def start(self, network: Path, options: Mapping[str, Any]) -> str:
        """Start a run, and return its id."""
        while len(self.jobs) >= KEPT_RUNS:
            self.jobs.pop(next(iter(self.jobs))).cancel()
        key = secrets.token_hex(8)
        self.jobs[key] = Job(network, options)
        return key

    def close(self) -> None:
        """Stop all runs and remove all files."""
        for job in self.jobs.values():
            job.cancel()
        for job in self.jobs.values():
            job.thread.join(2)
        self._directory.cleanup()
