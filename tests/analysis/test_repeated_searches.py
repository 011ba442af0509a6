"""What the analyses keep of the first search: its scale, its constraints and its notes."""

import pickle
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import networkx as nx
import pytest

import mapeq
from mapeq import analysis
from mapeq._base import memory
from mapeq.applications import SoftCodelength, soft_modules
from mapeq.cli import main

RING = nx.ring_of_cliques(6, 5)
FIRM = [(u, v, 100) for u, v in RING.edges]
FEW = {"validation_size": 2, "accuracy": 0.1}


def test_the_chosen_markov_time_is_kept():
    links = [(u, v, 100) for u, v in nx.ring_of_cliques(6, 8).edges]
    chosen = mapeq.run(links, markov_time="auto")
    given = {"markov_time": chosen.options["markov_time"], "two_level": True}
    assert given["markov_time"] != 1
    for source, options in ((chosen, {}), (links, {"markov_time": "auto"})):
        landscape = analysis.solution_landscape(source, **FEW, **options)
        assert landscape.best.codelength == pytest.approx(mapeq.score(links, landscape.best, **given).codelength)
        found = analysis.significance_clustering(source, num_samples=5, **options)
        assert (found.method, found.insignificant()) == ("flat", set())
    soft = soft_modules(links, markov_time="auto", num_trials=1, max_steps=200)
    assert soft.result.options["markov_time"] == given["markov_time"]
    loss = SoftCodelength(links, markov_time="auto")
    hard = [[chosen.modules()[node] == module + 1 for module in range(chosen.num_top_modules)] for node in loss.labels]
    assert loss(hard) == pytest.approx(chosen.codelength)


def test_constraints_hold_in_every_search():
    result = mapeq.run(FIRM, together=[{0, 17}], max_module_size=10, two_level=True)
    for solution in analysis.solution_landscape(result, threshold=1e-6, **FEW).solutions:
        assert solution.modules()[0] == solution.modules()[17]
        assert max(map(len, solution.communities())) <= 10
    with pytest.warns(mapeq.MapeqWarning, match="samples obey together"):
        found = analysis.significance_clustering(result, num_samples=10)
    assert found.scores()[0] == found.scores()[17]
    with pytest.raises(mapeq.InputError, match="does not cover the option connected"):
        soft_modules(FIRM, connected=True)


def test_a_result_of_an_earlier_release_can_be_searched_again():
    result = pickle.loads((Path(__file__).parents[1] / "data" / "stored" / "plain.pickle").read_bytes())
    assert analysis.solution_landscape(result, **FEW).best.codelength <= result.codelength + 1e-9
    assert analysis.significance_clustering(result, num_samples=3).num_samples == 3


def test_time_in_a_queue_does_not_count(monkeypatch):
    def later(clock):
        return clock() + 1000

    class Queue(ThreadPoolExecutor):
        def submit(self, *call):
            for name in ("time", "perf_counter", "monotonic"):
                monkeypatch.setattr(time, name, partial(later, getattr(time, name)))
            return super().submit(*call)

    result = mapeq.run(FIRM, time_limit=100)
    with Queue(1) as queue:
        found = analysis.solution_landscape(result, executor=queue, validation_size=1, accuracy=0.1)
    assert found.codelengths == pytest.approx(result.codelength)


@pytest.mark.parametrize(
    "words", ["centrality", "predict", "landscape", "significance --num-samples 3", "soft -N 1 --max-steps 5"]
)
def test_notes_on_the_input_reach_every_command(tmp_path, monkeypatch, capsys, words):
    monkeypatch.chdir(tmp_path)
    Path("links.csv").write_text("source,target,colour\n" + "".join(f"{u},{v},red\n" for u, v in RING.edges))
    command, *flags = words.split()
    assert main([command, "links.csv", "--plot", "none", *flags]) == 0
    assert "'colour'" in "".join(capsys.readouterr())


def test_samples_that_cannot_be_kept_are_refused(monkeypatch):
    monkeypatch.setattr(memory, "memory_limit", lambda: 10**7)
    with pytest.raises(MemoryError, match=r"1,000,000 samples would need about 90 MB.*--num-samples"):
        analysis.significance_clustering(FIRM, num_samples=10**6)
