"""The jobs of the speed benchmark: our command, its peer's, and a check that they agree.

Commands are for bash, and run in a workload's folder. The variables depend on its size.
"""

from __future__ import annotations

import filecmp
import json
import re
import struct
import subprocess
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

CheckResult = tuple[bool, str]


@dataclass(frozen=True)
class Job:
    """`needs` are the peer's programs, `inputs` what ours reads, and `before` untimed set-up."""

    name: str
    ours: str
    inputs: str
    check: Callable[[], CheckResult]
    peer: str = ""
    needs: str = ""
    before: str = ""


def _output(command: str) -> str:
    return subprocess.check_output(command.split(), text=True, stderr=subprocess.DEVNULL)


def _ppl(lm: str) -> float:
    return float(json.loads(_output(f"lmadapt ppl {lm} eval.txt --json"))["ppl"])


def ngrams(arpa: str) -> int:
    with open(arpa, "rb") as file:
        header = file.read(4096).partition(b"-grams:")[0]
    return sum(map(int, re.findall(rb"=(\d+)", header)))


def _compared(accept: Callable[[float, float], bool]) -> Callable[[], CheckResult]:
    """Both wrote an LM; `accept` takes the ratios of our perplexity and size to the peer's."""

    def check() -> CheckResult:
        ours, peer = _ppl("ours/lm.arpa"), _ppl("peer/lm.arpa")
        size = ngrams("ours/lm.arpa") / ngrams("peer/lm.arpa")
        return accept(ours / peer, size), f"perplexity {ours:.2f} / {peer:.2f}, size ×{size:.3f}"

    return check


def _improves(base: str) -> Callable[[], CheckResult]:
    def check() -> CheckResult:
        ours, before = _ppl("ours/lm.arpa"), _ppl(base)
        peer = f", peer {_ppl('peer/lm.arpa'):.2f}" if Path("peer/lm.arpa").exists() else ""
        return ours < before, f"perplexity {before:.2f} to {ours:.2f}{peer}"

    return check


def _same_as(other: str) -> Callable[[], CheckResult]:
    return lambda: (filecmp.cmp("ours/lm.arpa", other, shallow=False), "the same bytes")


def _same_perplexity() -> CheckResult:
    ours = json.loads(Path("ours/ppl").read_text())["ppl_with_unk"]
    peer = float(Path("peer/ppl").read_text().split("including OOVs:")[1].split()[0])
    return abs(ours / peer - 1) < 1e-4, f"perplexity {ours:.2f} / {peer:.2f}"


def _same_fst() -> CheckResult:
    def states_and_bytes(path: Path) -> tuple[int, int]:
        with path.open("rb") as file:
            return struct.unpack_from("<q", file.read(64), 50)[0], path.stat().st_size

    ours, peer = (states_and_bytes(Path(side, "lang/G.fst")) for side in ("ours", "peer"))
    return ours == peer, f"states {ours[0]:,} / {peer[0]:,}, bytes ×{ours[1] / peer[1]:.3f}"


def _same_carpa() -> CheckResult:
    paths = [Path(side, "lang/G.carpa") for side in ("ours", "peer")]
    if filecmp.cmp(paths[0], paths[1], shallow=False):
        return True, "the same bytes"
    if paths[0].stat().st_size != paths[1].stat().st_size:
        return False, "different sizes"
    with paths[0].open("rb") as file:
        start = file.read(200).index(b"<LmStates> ") + 11
        file.seek(start)
        size = struct.unpack("<bq", file.read(9))[1]
    ours, peer = (np.memmap(path, np.int32, "r", start + 9, size) for path in paths)
    step = 1 << 22
    most = max(np.abs(ours[i : i + step] - peer[i : i + step]).max() for i in range(0, size, step))
    return bool(most <= 4), f"the same layout, floats within {most} ulp"


def _same_wer() -> CheckResult:
    scores = json.loads(_output("lmadapt score lang data/text ours/decode peer/decode --json"))
    ours, peer = (score["wer"] for score in scores)
    return abs(ours - peer) <= 0.1, f"WER differs by {abs(ours - peer):.2f}"


_SRILM = "-order $ORDER -unk"
_MIX = f"ngram {_SRILM} -lm background.arpa -lambda 0.5 -write-lm peer/lm.arpa -mix-lm"
_COUNT_AND_MIX = (
    f"ngram-count {_SRILM} -kndiscount -interpolate -gt3min 1 -gt4min 1 -vocab vocab.txt "
    f"-text domain.txt -lm peer/domain.arpa && {_MIX} peer/domain.arpa"
)
_AUTO = "lmadapt adapt background.arpa domain.txt --vocab vocab.txt -o ours/lm.arpa"
_CARPA = "utils/build_const_arpa_lm.sh background.arpa.gz lang"

JOBS = (
    Job(
        "train",
        "lmadapt train background.txt --order $ORDER -o ours/lm.arpa",
        "background.txt",
        _compared(lambda ppl, size: abs(ppl - 1) < 0.005 and abs(size - 1) < 0.001),
        "lmplz -o $ORDER -S 4G -T peer/ --text background.txt --arpa peer/lm.arpa",
        "lmplz",
    ),
    Job(
        "mix",
        "lmadapt mix background.arpa domain.arpa --weights 0.5,0.5 -o ours/lm.arpa",
        "background.arpa domain.arpa",
        _compared(lambda ppl, size: abs(ppl - 1) < 0.005 and abs(size - 1) < 0.001),
        f"{_MIX} domain.arpa",
        "ngram",
    ),
    Job(
        "auto-beside-mix",
        _AUTO,
        "background.arpa domain.txt",
        _improves("background.lmbin"),
        f"{_MIX} domain.arpa",
        "ngram",
    ),
    Job(
        "mdi",
        "lmadapt adapt background.arpa domain.txt --method mdi --vocab vocab.txt -o ours/lm.arpa",
        "background.arpa domain.txt",
        _improves("background.lmbin"),
        _COUNT_AND_MIX,
        "ngram ngram-count",
    ),
    Job(
        "auto",
        _AUTO,
        "background.arpa domain.txt",
        _improves("background.lmbin"),
        _COUNT_AND_MIX,
        "ngram ngram-count",
    ),
    Job(
        "auto-in-less",
        f"{_AUTO} --memory $MEMORY",
        "background.arpa domain.txt",
        _same_as("auto.arpa"),
        _COUNT_AND_MIX,
        "ngram ngram-count",
        before=f"[ -f auto.arpa ] || {_AUTO.replace('ours/lm.arpa', 'auto.arpa')}",
    ),
    Job(
        "prune",
        "lmadapt prune background.arpa --threshold $THRESHOLD -o ours/lm.arpa",
        "background.arpa",
        _compared(lambda ppl, size: ppl < 1.005 and 0.5 < size < 2),
        f"ngram {_SRILM} -lm background.arpa -prune $THRESHOLD -write-lm peer/lm.arpa",
        "ngram",
    ),
    Job(
        "ppl",
        "lmadapt ppl background.arpa eval.txt --json > ours/ppl",
        "background.arpa",
        _same_perplexity,
        "query -v summary background.arpa < eval.txt > peer/ppl",
        "query",
    ),
    Job(
        "fst",
        "lmadapt compile background.arpa lang ours/lang --to fst",
        "background.arpa",
        _same_fst,
        "mkdir peer/lang && arpa2fst --disambig-symbol='#0' --read-symbol-table=lang/words.txt "
        "background.arpa peer/lang/G.fst",
        "arpa2fst",
    ),
    Job(
        "carpa",
        "lmadapt compile background.arpa.gz lang ours/lang --to carpa",
        "background.arpa.gz",
        _same_carpa,
        f"{_CARPA} peer/lang",
        "arpa-to-const-arpa",
    ),
    Job(
        "rescore",
        "lmadapt rescore lang background.lmbin decode ours/decode",
        "background.lmbin decode/lat.1.gz decode/lat.2.gz",
        _same_wer,
        "steps/lmrescore_const_arpa.sh --skip-scoring true lang carpa data decode peer/decode",
        "lattice-lmrescore lattice-lmrescore-const-arpa",
        "[ -d carpa ] || lmadapt compile background.lmbin lang carpa --to carpa",
    ),
    Job(
        "first-pass",
        "lmadapt first-pass domain.arpa large.arpa -o ours/lm.arpa",
        "domain.arpa large.arpa",
        _improves("domain.arpa"),
        f"ngram {_SRILM} -lm large.arpa -rescore-ngram domain.arpa -write-lm peer/lm.arpa",
        "ngram",
        before="[ -f large.arpa ] || "
        "lmadapt mix background.lmbin domain.arpa --dev eval.txt -o large.arpa",
    ),
)
