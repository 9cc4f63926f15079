import json
import random
import subprocess
import sys

import numpy as np
import pytest

from kaldi_lmadapt.base.compute.sorting import sort_rows
from kaldi_lmadapt.ngram.estimate import on_disk
from tests import oracles

WORDS = [f"w{chr(97 + n % 26)}{chr(97 + n // 26)}" for n in range(60)]


@pytest.mark.parametrize("largest", [1, 3, 2**31 - 1])
@pytest.mark.parametrize("width", [1, 2, 7])
def test_sort_rows_matches_python(largest, width):
    rows = np.random.default_rng(0).choice([0, 1, largest], (300, width)).astype(np.int32)
    assert rows[sort_rows(rows)].tolist() == sorted(rows.tolist())


@pytest.mark.slow
@pytest.mark.parametrize("order", [1, 2, 3, 5, 14])
@pytest.mark.parametrize("kind", ["plain", "kaldi", "lhotse", "vocab"])
def test_spilling_gives_the_same_bytes(cli, tmp_path, monkeypatch, order, kind):
    monkeypatch.setattr(on_disk, "_capacity", lambda memory, order: 300)
    monkeypatch.setattr("kaldi_lmadapt.base.files.reading.BLOCK_BYTES", 2000)
    lines = oracles.random_sentences(order, 400, [*WORDS, "<UNK>"])
    if kind == "kaldi":
        lines = [f"rec-{n} {line}" for n, line in enumerate(lines)]
    if kind == "lhotse":
        fields = {"recording_id": "r", "start": 0, "duration": 1, "channel": 0}
        lines = [json.dumps({"id": f"u{n}", **fields, "text": x}) for n, x in enumerate(lines)]
    (text := tmp_path / "in").write_text("\n".join(lines) + "\n")
    (tmp_path / "vocab").write_text("\n".join([*WORDS[::2], "unseen"]))
    options = ["--order", order, *["--vocab", tmp_path / "vocab"] * (kind == "vocab")]
    cli("train", text, text, "-o", tmp_path / "a.gz", *options)
    cli("train", text, text, "-o", tmp_path / "b.gz", *options, "--memory", "1G")
    assert (tmp_path / "a.gz").read_bytes() == (tmp_path / "b.gz").read_bytes()


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_memory_stays_within_the_limit(tmp_path):
    rng, text = random.Random(0), tmp_path / "text"
    text.write_text("".join(" ".join(rng.choices(WORDS, k=20)) + "\n" for _ in range(150_000)))
    script = (
        "import atexit; from kaldi_lmadapt.cli.main import main;"
        "atexit.register(lambda: print(open('/proc/self/status').read())); main()"
    )

    def peak(*options):
        command = [sys.executable, "-c", script, "train", text, "--order", "6", *options]
        status = subprocess.check_output([*command, "-o", tmp_path / "lm.gz"], text=True)
        return int(status.split("VmHWM:")[1].split()[0]) / 1024

    assert peak("--memory", "350M") < 350 < peak()


@pytest.mark.parametrize(
    "options, cause",
    [
        (["--memory", "20M"], "too small"),
        (["--memory", "lots"], "such as 500M"),
        (["--memory", "9G", "--smoothing", "katz"], "kneser-ney"),
    ],
)
def test_impossible_requests_are_refused(cli, toy, tmp_path, options, cause):
    assert cause in cli("train", toy.text, "-o", tmp_path / "lm", *options, fails=True).stderr
    assert not (tmp_path / "lm").exists()
