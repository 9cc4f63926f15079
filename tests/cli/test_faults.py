"""The command in a process of its own, while things go wrong around it."""

import os
import resource
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest

from tests.oracles import NO_BYTECODE, text_archive

COMMAND = [sys.executable, "-m", "kaldi_lmadapt"]
# A background job inherits an ignored SIGINT. This is bound before `cli` replaces the function.
HEED_CTRL_C = partial(signal.signal, signal.SIGINT, signal.SIG_DFL)


def visible(folder):
    paths = (path for path in Path(folder).rglob("*") if ".partial" not in str(path))
    return {path: path.is_file() and path.read_bytes() for path in paths}


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM, signal.SIGKILL], ids=str)
def test_a_signal_while_writing_leaves_the_older_output(desk, toy, cli, number):
    cli("rescore", "lang", "small", "decode", "out")
    before = visible(desk)
    with subprocess.Popen(
        [*COMMAND, "rescore", "lang", "lm", "ark:-", "out"],
        stdin=subprocess.PIPE,
        stderr=subprocess.PIPE,
        preexec_fn=HEED_CTRL_C,
    ) as process:
        process.stdin.write(text_archive(toy.lattices).encode())
        process.stdin.flush()
        while not list(desk.glob("out/.*.partial/.lat*")):  # It now waits for more lattices.
            assert process.poll() is None
            time.sleep(0.02)
        process.send_signal(number)
        assert process.wait() == (-number if number == signal.SIGKILL else 128 + number)
        assert b"Traceback" not in process.stderr.read()
    assert visible(desk) == before
    assert bool(list(desk.rglob(".*.partial"))) == (number == signal.SIGKILL)


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    ["convert lm -o out.gz", "compile lm lang out --to both", "rescore lang lm decode out"],
    ids=lambda line: line.split()[0],
)
def test_a_full_disk_leaves_the_older_output(desk, cli, lmadapt, line):
    cli(*line.split())  # The kernels are cached before files are limited.
    cli(*line.replace(" lm ", " small ").split())
    before = visible(desk)
    done = lmadapt(
        *line.split(),
        fails=True,
        env=os.environ | NO_BYTECODE,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (200, 200)),
    )
    assert "lmadapt: error: out" in done.stderr and "free space" in done.stderr
    assert ".partial" not in done.stderr
    assert visible(desk) == before and not list(desk.rglob(".*.partial"))


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="there is no /dev/full")
@pytest.mark.parametrize("line", ["ppl lm text", "convert lm -o -"])
def test_a_full_standard_output_is_one_error(desk, line):
    with open("/dev/full", "w") as full:
        command = [*COMMAND, "-q", *line.split()]
        done = subprocess.run(command, stdout=full, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 1
    assert done.stderr.startswith("lmadapt: error: No space") and done.stderr.count("\n") == 1


def test_a_reader_that_has_gone_causes_no_message(desk):
    gone, pipe = os.pipe()
    os.close(gone)
    done = subprocess.run([*COMMAND, "-q", "convert", "lm", "-o", "-"], stdout=pipe, stderr=-1)
    os.close(pipe)
    assert done.returncode != 0 and done.stderr == b""


def test_results_are_utf_8_in_any_locale(desk, lmadapt):
    Path("documents").write_bytes("żółw a b\n\nc d\n".encode())
    ascii_only = os.environ | {"LC_ALL": "C", "PYTHONIOENCODING": "latin-1"}
    done = lmadapt("retrieve", "documents", "text", env=ascii_only, encoding="utf-8")
    assert "żółw" in done.stdout


def test_help_imports_nothing_heavy():
    """Except that of adapt, whose options come from the methods' modules."""
    script = """import sys
from kaldi_lmadapt.cli.main import COMMANDS, lmadapt
for words in [[], *([name] for name in COMMANDS if name != "adapt")]:
    assert lmadapt([*words, "--help"], standalone_mode=False) == 0
print(*sys.modules, file=sys.stderr)"""
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    heavy = {"numpy", "numba", "scipy", "torch", "lhotse", "matplotlib", "pywrapfst", "tqdm"}
    assert "click" in done.stderr.split() and heavy.isdisjoint(done.stderr.split())


@pytest.mark.slow
def test_plain_files_spare_a_command_the_slow_imports(tmp_path):
    """Also those that numba would make for itself, which must be possible afterwards."""
    (tmp_path / "text").write_text("a b\nb a c\n")
    script = """import sys
from kaldi_lmadapt.cli.main import main
for line in ("train text -o lm.arpa", "ppl lm.arpa text"):
    sys.argv[1:] = line.split()
    try:
        main()
    except SystemExit as stop:
        assert not stop.code
print(*sys.modules)
import scipy, yaml"""
    for _ in range(2):  # The first run may compile, and the compiler imports scipy.
        modules = subprocess.check_output([sys.executable, "-c", script], cwd=tmp_path, text=True)
    slow = {"scipy", "yaml", "babel", "rapidfuzz", "kaldi_lmadapt.corpus.normalize.normalizer"}
    assert "numba" in modules.split() and not slow.intersection(modules.split())


@pytest.mark.slow
@pytest.mark.parametrize(
    "line",
    [
        "train text/wsj/train.gz -o OUT/lm.gz",
        "compile lm/first-pass.arpa.gz kaldi/data/lang_first/words.txt OUT --to both",
        "rescore kaldi/data/lang_first lm/wsj.arpa.gz kaldi/exp/tri/decode_swbd_dev OUT",
    ],
    ids=lambda line: line.split()[0],
)
def test_real_outputs_are_the_same_bytes_for_any_number_of_jobs(
    shared, tmp_path, monkeypatch, cli, line
):
    monkeypatch.chdir(shared)
    outputs = []
    for jobs in ("1", "3"):
        cli(*(word.replace("OUT", str(tmp_path / jobs)) for word in line.split()), "--jobs", jobs)
        outputs.append({path.name: path.read_bytes() for path in (tmp_path / jobs).iterdir()})
    assert outputs[0] and outputs[0] == outputs[1]
