import gzip
import os
import re
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

from kaldi_lmadapt import compile_lm, save_lm, text_of, train_lm
from kaldi_lmadapt.base.memory import Room
from kaldi_lmadapt.inputs.sizes import ngrams_in, text_bytes
from kaldi_lmadapt.workflows import memory
from tests import oracles
from tests.adapt import dialects

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="--memory needs Linux")

SCRATCH_FILE_BYTES = 1 << 40  # Nearly all of it holes.
LARGE_LM_BYTES = 4_000_000  # A word and a probability for each of over 500,000 n-grams.
PRINT_PEAK = (
    "import atexit, sys; from kaldi_lmadapt.base.memory import resident_peak;"
    "atexit.register(lambda: print(resident_peak() >> 20, file=sys.stderr));"
)


def peak_of(script):
    command = [sys.executable, "-c", PRINT_PEAK + script]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return int(done.stderr.split()[-1])


def peak_of_scratch_file(arguments, folder):
    """Run the command with every large array in that file, and watch the disk that it takes."""
    script = (
        "from kaldi_lmadapt.base.compute import scratch; scratch._ORDINARY_SHARE = 0;"
        "from kaldi_lmadapt.cli.main import main; main()"
    )
    command, peak = [sys.executable, "-c", script, *arguments], 0
    with subprocess.Popen(command, env=os.environ | {"TMPDIR": str(folder)}) as process:
        while process.poll() is None:
            time.sleep(0.01)
            with suppress(OSError):  # Files close, and the process ends, at any time.
                for opened in Path(f"/proc/{process.pid}/fd").iterdir():
                    status = opened.stat()
                    if status.st_size == SCRATCH_FILE_BYTES:
                        peak = max(peak, 512 * status.st_blocks)
    assert process.returncode == 0
    return peak


@pytest.mark.slow
def test_arrays_of_twice_the_limit_keep_their_values():
    script = """
import ctypes
import numpy as np
from kaldi_lmadapt.base.compute.scratch import keep_within
from kaldi_lmadapt.base.compute.threads import ordered_map
keep_within(500 << 20)
block = np.empty(600 << 20, np.uint8)  # PyDLL keeps the GIL while it is filled.
ctypes.PyDLL(None).memset(block.ctypes.data_as(ctypes.c_void_p), 1, ctypes.c_size_t(len(block)))
del block
arrays = list(ordered_map(lambda n: np.full(10_000_000, n), range(12)))
del arrays[::3]
zeros, grown = np.zeros(15_000_000), np.arange(10)
grown.resize(9_000_000, refcheck=False)
try:
    np.ones(5_000_000) + np.ones(3)  # Frees an array while the exception is on its way.
except ValueError:
    assert [(each.min(), each.max()) for each in arrays] == [(n, n) for n in range(12) if n % 3]
    assert not zeros.any() and grown.sum() == 45
else:
    raise SystemExit(1)
"""
    assert peak_of(script) < 500


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("large"), np.random.default_rng(0)
    lines = map(" ".join, rng.choice(dialects.WORDS, (12_000, 20)))
    save_lm(train_lm(text_of(lines), order=4), folder / "large")
    save_lm(dialects.lm("calls", 300), folder / "small")
    (folder / "text").write_text("\n".join(dialects.lines("calls", 300)))
    oracles.write_lang(folder / "lang", dialects.WORDS)
    return folder


@pytest.mark.slow
@pytest.mark.parametrize(
    "command",
    [
        "adapt large text --general 0 -o {}",
        "mix large small --weights 1,2 -o {}",
        "prune large --max-ngrams 9000 -o {}",
        "first-pass small large -o {}",
        "compile large lang {} --to both",
    ],
)
def test_the_output_is_the_same_from_the_scratch_file(folder, cli, monkeypatch, tmp_path, command):
    monkeypatch.chdir(folder)
    cli(*command.format(tmp_path / "a").split())
    limited = [*command.format(tmp_path / "b").split(), "--memory", "600M"]
    assert peak_of_scratch_file(limited, tmp_path) > LARGE_LM_BYTES
    for name in ["G.fst", "G.carpa"] if "compile" in command else [""]:
        assert (tmp_path / "a" / name).read_bytes() == (tmp_path / "b" / name).read_bytes()


def test_too_small_a_limit_is_refused_with_the_least(folder, cli, tmp_path):
    options = ["--threshold", 1e-6, "-o", tmp_path / "lm", "--memory", "100M"]
    assert "Give 500M or more" in cli("prune", folder / "large", *options, fails=True).stderr


@pytest.mark.parametrize("most, fails", [(150, True), (5000, False)])
def test_a_job_that_will_not_fit_says_so_before_it_reads(
    folder, cli, tmp_path, monkeypatch, most, fails
):
    monkeypatch.setattr(memory, "room", lambda: Room(most << 20, 100 << 20))
    done = cli("prune", folder / "large", "--threshold", 1e-6, "-o", tmp_path / "lm", fails=fails)
    assert "needs about 270M" in done.stderr.splitlines()[0] and "--memory" in done.stderr
    assert (tmp_path / "lm").exists() != fails


def test_sizes_are_seen_through_compression_and_folders(folder, tmp_path):
    line = b"%d is a number in a long text\n"
    text = b"".join(line % n for n in np.random.default_rng(0).integers(10**9, size=600_000))
    for name in ("notes/deep", "data"):
        (tmp_path / name).mkdir(parents=True)
    (tmp_path / "notes/deep/a.txt.gz").write_bytes(gzip.compress(text, 1))
    (tmp_path / "notes/b.txt").write_bytes(text)
    (tmp_path / "data/text").write_bytes(text)
    (tmp_path / "data/wav.scp").write_bytes(text)
    (tmp_path / "cut.gz").write_bytes(gzip.compress(text[:9999])[:99])
    for name, copies in {"notes/deep/a.txt.gz": 1, "notes": 2, "data": 1, "cut.gz": 0}.items():
        assert text_bytes(tmp_path / name) == pytest.approx(copies * len(text), rel=0.25)
        assert ngrams_in(tmp_path / name) == 0
    compile_lm(folder / "small", folder / "lang", tmp_path / "lang", to="carpa")
    assert ngrams_in(tmp_path / "lang") == pytest.approx(ngrams_in(folder / "small"), rel=0.5)


@pytest.mark.parametrize("source", ["large", "long.gz"])
def test_the_estimate_and_the_least_limit_count_the_sources(folder, cli, monkeypatch, source):
    monkeypatch.chdir(folder)
    monkeypatch.setattr(memory, "_MIN_LIMIT", 0)
    monkeypatch.setattr(memory, "_MIN_BYTES_PER_NGRAM", 100)
    monkeypatch.setattr(memory, "room", lambda: Room(100 << 20, 100 << 20))
    Path("long.gz").write_bytes(gzip.compress(b"wab wac wad\n" * 300_000))

    def megabytes(*options):
        said = cli("adapt", "small", "text", "-o", "out", *options, fails=True).stderr
        return int(re.search(r"(about|Give) (\d+)M", said)[2])

    assert megabytes("--also", source) > megabytes() + 80
    assert megabytes("--also", source, "--memory", "1M") > megabytes("--memory", "1M") + 20


def test_under_ulimit_the_remedy_is_to_raise_it(tmp_path):
    header = "\\data\\\nngram 1=9\nngram 2=900000000\n\n\\1-grams:\n"
    with open(tmp_path / "lm", "w") as lm:
        lm.write(header)
        lm.truncate(1 << 30)
    command = [
        sys.executable,
        "-m",
        "kaldi_lmadapt",
        "prune",
        tmp_path / "lm",
        "-o",
        tmp_path / "o",
    ]
    limited = ["bash", "-c", 'ulimit -v 12000000; exec "$@" --threshold 1e-7', "-", *command]
    said = subprocess.run(limited, capture_output=True, text=True).stderr
    assert "can have only 11.5G. Raise ulimit -v" in said and "Add --memory" not in said


def test_the_size_of_a_text_only_warns(tmp_path, monkeypatch, caplog, folder):
    monkeypatch.setattr(memory, "room", lambda: Room(1 << 30, 1 << 30))
    with open(tmp_path / "scans.pdf", "wb") as pictures:
        pictures.truncate(1 << 30)
    memory.plan_memory("auto", None, [folder / "small"], [tmp_path / "scans.pdf"])
    assert "Add --memory" in caplog.text
