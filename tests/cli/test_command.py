"""The main command, as a user types it."""

import gzip
import io
import json
import os
import re
import shlex
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import mapeq
from mapeq.cli import _arguments as arguments
from mapeq.cli import _flags as flags
from mapeq.cli import _reference as reference
from mapeq.cli import _subcommands as subcommands
from mapeq.cli import main
from support.cli import TRIANGLES, TRIANGLES_BITS, infomap, network_text

MAPEQ = [sys.executable, "-m", "mapeq"]
posix = pytest.mark.skipif(os.name != "posix", reason="needs signals and terminals")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("x.txt").write_text(TRIANGLES)


@pytest.fixture
def command(capsys):
    def command(line, status=0):
        found = main(shlex.split(line))
        output = capsys.readouterr()
        assert found == status, output.err
        return output

    return command


def files(folder="."):
    return sorted(path.name for path in Path(folder).iterdir())


def test_a_tree_and_a_summary_by_default(command):
    out, err = command("x.txt")
    assert files() == ["x.tree", "x.txt"]
    assert "2.320730 bits" in out
    assert "Wrote x.tree" in out
    assert err == ""


def test_names_folders_and_formats(command):
    Path("y.txt.gz").write_bytes(gzip.compress(TRIANGLES.encode()))
    assert command("y.txt.gz -2d new/deep --clu --clu-level -1 -o json,csv --silent") == ("", "")
    command("x.txt new/deep --out-name z --ftree")
    assert files("new/deep") == ["y.clu", "y.csv", "y.json", "z.ftree"]


def test_standard_input(command, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(b"from,to\na,b\nb,c\n")))
    assert "3 nodes" in command("- out").out
    assert files("out") == ["stdin.tree"]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ("-N10 -2d -s 5", {"num_trials": 10, "two_level": True, "directed": True, "seed": 5}),
        ("-FF -vv -M3", {"fast_hierarchical_solution": 2, "core_loop_limit": 3}),
        ("--num-threads auto", {}),
        ("--threads 2 -p0.2 -frawdir", {"num_threads": 2, "teleportation_probability": 0.2, "flow_model": "rawdir"}),
        ("--multilayer-relax-limit -2 -0", {"multilayer_relax_limit": -2}),
        ("--undirected --no-header --weight=w", {"directed": False, "header": False, "weight": "w"}),
    ],
)
def test_spellings(line, expected):
    assert flags.given_options(arguments.main_parser().parse(["x.txt", *line.split()])) == expected


def test_every_flag_of_infomap_is_taken_alike():
    ours = {flag["long"]: flag for flag in json.loads(reference.json_parameters())["parameters"]}
    ours["--threads"] = ours["--num-threads"]
    theirs = json.loads(infomap("--print-json-parameters"))["parameters"]
    assert set(re.findall(r"(?m)^ .{7}(--[a-z-]+)", infomap("-hh"))) <= set(arguments.main_parser().flags())
    assert len(theirs) > 70
    for flag in theirs:
        assert all(ours[flag["long"]][key] == flag[key] for key in ("short", "required", "incremental")), flag


@pytest.mark.parametrize(
    "flag",
    [
        "-FF",
        "--core-loop-limit 3",
        "--pretty",
        "--memory-report",
        "--print-all-trials",
        "--clu-level 2",
        "-0 --clu",
        "--hide-bipartite-nodes",
    ],
)
def test_a_flag_without_effect_gives_one_notice(command, flag):
    out, err = command(f"x.txt {flag}")
    assert (out + err).count("no effect") == 1


@pytest.mark.parametrize(
    ("line", "status", "message"),
    [
        ("missing.txt", 1, "missing.txt: there is no such file"),
        ("exampel", 1, "Did you mean the command example?"),
        ("bad.txt", 1, "line 2"),
        ("-2", 2, "Name a network"),
        ("x.txt a b", 2, "'b' is one too many"),
        ("x.txt --markov-tim 2", 2, "Did you mean --markov-time?"),
        ("x.txt -N 0", 2, "(--num-trials) is 0. Use a whole number from 1"),
        ("x.txt -p nan", 2, "--teleportation-probability"),
        ("x.txt --threads many", 2, "'many'"),
        ("x.txt -o tree,pdf", 1, "no output format 'pdf'"),
        ("x.txt --clu --clu-level 0", 1, "--clu-level is 0"),
        ("x.txt -c missing.clu", 1, "missing.clu"),
    ],
)
def test_errors_are_one_line(command, line, status, message):
    Path("bad.txt").write_text("1 2 1\n2 3 -1\n")
    out, err = command(line, status)
    assert message in err
    assert (out, err.count("\n")) == ("", 1)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("x.txt x.txt", "is a file"),
        ("x.txt x.txt/below", "x.txt/below"),
        ("x.txt --summary-json missing/s.json", "Cannot write in"),
        ("x.txt --summary-json x.tree", "written twice"),
        ("x.txt --out-name taken", "is a directory"),
        ("x.txt --out-name " + "n" * 300, "too long"),
        ("x.txt --clu --no-overwrite", "x.clu exists"),
        ("y.net -o network", "y.net is an input"),
    ],
)
def test_unwritable_output_is_found_before_the_search(command, monkeypatch, line, message):
    Path("taken.tree").mkdir()
    Path("x.clu").touch()
    Path("y.net").write_text(TRIANGLES)
    monkeypatch.setattr(mapeq, "run", lambda *args, **options: pytest.fail("searched"))
    assert message in command(line, 1).err
    assert files() == ["taken.tree", "x.clu", "x.txt", "y.net"]


def test_a_missing_library_is_found_before_the_search(command, monkeypatch):
    monkeypatch.setitem(sys.modules, "networkx", None)
    monkeypatch.setattr(mapeq, "run", lambda *args, **options: pytest.fail("searched"))
    assert "mapeq[graphs]" in command("x.txt -o gexf", 1).err


def test_a_search_may_go_on_from_its_own_tree(command):
    command("x.txt --no-infomap")
    assert "2.320730" in command("x.txt -c x.tree").out
    assert mapeq.score("x.txt", "x.tree").codelength == pytest.approx(TRIANGLES_BITS)


def test_reports_have_infomaps_keys(command):
    words = "-N2 --summary-json {0}/s --timing-json {0}/t --memory-report --manifest-json {0}/m --trial-results {0}/r"
    Path("theirs").mkdir()
    infomap("x.txt", "theirs", "--print-all-trials", *words.format("theirs").split())
    command("x.txt ours --print-all-trials " + words.format("ours"))
    assert files("ours") == files("theirs")
    ours, theirs = ({n: json.loads(Path(side, n).read_text()) for n in "stmr"} for side in ("ours", "theirs"))
    missing = {key for name in theirs for key in theirs[name] if key not in ours[name]}
    assert missing == {"openmp", "threads_requested", "thread_source", "infomap_version"}
    for key in ("codelength", "top_modules", "levels", "trials", "trial_codelengths", "trial_top_modules"):
        assert ours["s"][key] == pytest.approx(theirs["s"][key])
    assert ours["t"]["network"] == theirs["t"]["network"]
    assert ours["t"]["memory"]["rss_peak_mb"] > 5
    assert ours["r"]["best_tree_file"] == "x.tree"
    assert ours["m"]["config_fingerprint"] == command("--print-config-fingerprint").out.strip()


def test_standard_output_is_pure_json_without_silent(command):
    out, err = command("x.txt -0 --summary-json -")
    assert json.loads(out)["codelength"] == pytest.approx(TRIANGLES_BITS)
    assert "2 top modules" in err


def test_the_fingerprint_follows_what_decides_a_trial(command):
    plain, same, other = (
        command(f"--print-config-fingerprint {line}").out for line in ("", "-N5 --threads 1 --markov-time 1", "-2")
    )
    assert plain == same != other


def test_each_trial_is_written_with_its_own_codelength(command):
    Path("y.txt").write_text("".join(f"{n} {(n * step + 1) % 200}\n" for n in range(200) for step in (1, 7)))
    summary = json.loads(
        command("y.txt out -N3 --trial-offset 2 --print-all-trials --no-final-output --summary-json -").out
    )
    assert files("out") == [f"y_trial_{trial}.tree" for trial in (3, 4, 5)]
    assert len(set(summary["trial_codelengths"])) > 1
    found = [mapeq.score("y.txt", Path("out", name)).codelength for name in files("out")]
    assert found == pytest.approx(summary["trial_codelengths"], abs=1e-9)


def test_threads_follow_the_batch_system(command, monkeypatch):
    monkeypatch.delenv("INFOMAP_NUM_THREADS", raising=False)
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    used = [json.loads(command(f"x.txt -0 --timing-json - {flag}").out)["threads_used"] for flag in ("", "--threads 1")]
    assert used == [3, 1]


def test_a_scheduler_gives_the_local_result(command):
    distributed = pytest.importorskip("distributed")
    Path("y.net").write_text(network_text("plain"), encoding="utf-8")
    local = json.loads(command("y.net -0 -N3 --summary-json -").out)
    with distributed.LocalCluster(
        n_workers=1, processes=False, host="127.0.0.1", protocol="tcp", dashboard_address="127.0.0.1:0"
    ) as cluster:
        remote = json.loads(command(f"y.net -0 -N3 --summary-json - --scheduler {cluster.scheduler_address}").out)
        assert cluster.scheduler.n_tasks > 0
    assert remote["trial_codelengths"] == local["trial_codelengths"]


def test_verbosity(command):
    assert "Level" in command("x.txt -0 -v").out
    assert "Trial 2: 2.3207" in command("x.txt -0 -vv -N2").out


def test_help_and_version(command):
    short, long = command("-h").out, command("-hh").out
    assert short == command("").out == command("help").out and short.startswith("Examples:")
    assert "--to-nodes" not in short
    assert all(flag in long for flag in arguments.main_parser().flags())
    assert all(name in short for name in subcommands.names())
    assert command("-V").out == f"mapeq {mapeq.__version__}\n"


@pytest.mark.parametrize("name", subcommands.names())
def test_every_subcommand_has_help(command, name):
    assert subcommands.descriptions()[name]
    text = command(f"{name} --help").out
    assert text == command(f"help {name}").out and f"usage: mapeq {name}" in text
    title, *examples = text.partition("\n\n")[0].splitlines()
    assert title.startswith("Example") and examples
    for example in examples:
        words = shlex.split(example, comments=True)
        assert words[:2] == ["mapeq", name]
        subcommands.load(name)[0].parse(words[2:])


@pytest.mark.parametrize(
    "line",
    ["x.txt", "-2dN3 x.txt --threads=2 out", "x.txt --undirected --clu-level -1 -vv --no-header", "-F -o clu -- -x"],
)
def test_the_quick_parser_agrees_with_the_full_one(line):
    quick, full = arguments.parse(line.split()), arguments.main_parser().parse(line.split())
    assert flags.given_options(quick) == flags.given_options(full)
    assert vars(quick) | {"declared_options": None} == vars(full) | {"declared_options": None}


def test_a_program_that_imports_mapeq_is_left_as_it_is():
    script = (
        "import gc, os; state = lambda: (gc.get_threshold(), dict(os.environ)); before = state()\n"
        "import sys, mapeq.cli; assert gc.isenabled() and state() == before and 'numpy' in sys.modules"
    )
    Path("program.py").write_text(script)
    Path("package").mkdir()
    Path("package/__init__.py").write_text(script)
    Path("package/__main__.py").touch()
    environment = {name: value for name, value in os.environ.items() if name != "OPENBLAS_NUM_THREADS"}
    for words in (["program.py", "mapeq"], ["-m", "package", "mapeq"]):
        subprocess.run([sys.executable, *words], check=True, env=environment)


def test_running_out_of_memory(command, monkeypatch):
    def fail(*arguments, **options):
        raise MemoryError("Unable to allocate 9 GiB")

    monkeypatch.setattr(mapeq, "run", fail)
    assert "Out of memory (Unable to allocate 9 GiB). Allow" in command("x.txt", status=1).err


def test_resolution_points_to_the_markov_time(command):
    assert "--markov-time" in command("x.txt --resolution 2", status=2).err


def test_a_job_of_an_array_leaves_its_best_tree(command):
    command("x.txt -N2 --trial-offset 4 --no-final-output --trial-results job.json")
    assert json.loads(Path("job.json").read_text())["best_tree_file"] == "x_trial_5.tree"
    assert mapeq.score("x.txt", "x_trial_5.tree").codelength == pytest.approx(TRIANGLES_BITS)


def test_the_example(command):
    out = command("example").out
    assert "34 nodes, 78 links" in out
    assert "4.311793 bits" in out
    members = [int(word) for line in re.findall(r"Community \d: (.*)", out) for word in line.split()]
    assert sorted(members) == list(range(1, 35))


@pytest.mark.skipif(not shutil.which("bash"), reason="needs bash")
def test_completion(command):
    script = command("--completion bash").out
    ask = 'COMP_WORDS=(mapeq {}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1)); _mapeq; echo "${{COMPREPLY[@]}}"\n'
    script += "".join(map(ask.format, ("exa", "x --two", "x -f raw")))
    answers = subprocess.run(["bash"], input=script, capture_output=True, text=True).stdout
    assert answers.split() == ["example", "--two-level", "rawdir"]


def test_the_reference_is_current():
    page = Path(__file__).parents[2] / "docs" / "options.md"
    assert page.read_text("utf-8") == reference.markdown(), "Run: python -m mapeq.cli._reference > docs/options.md"


@posix
def test_a_closed_pipe_ends_quietly_after_the_files_are_written():
    reading, writing = os.pipe()
    os.close(reading)
    done = subprocess.run([*MAPEQ, "x.txt"], stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (done.returncode, done.stderr) == (141, b"")
    assert files() == ["x.tree", "x.txt"]


@posix
def test_a_terminal_gets_a_bar_and_ctrl_c_ends_cleanly():
    import pty
    import termios

    Path("y.txt").write_text("".join(f"{n} {(n * step + 1) % 5000}\n" for n in range(5000) for step in (1, 7)))
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    process = subprocess.Popen(
        [*MAPEQ, "y.txt", "-N", "100000", "--threads", "1"],
        stderr=terminal,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits "ignore"
    )
    os.close(terminal)
    try:
        shown = b""
        while b"%|" not in shown:
            shown += os.read(screen, 4096)
        process.send_signal(signal.SIGINT)
        while b"interrupted" not in shown:
            shown += os.read(screen, 4096)
        assert process.wait(60) == 130
    finally:
        process.kill()
        os.close(screen)
    assert b"Traceback" not in shown
    assert files() == ["x.txt", "y.txt"]
