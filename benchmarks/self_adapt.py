"""Compare the rankers, weighting schemes and topic variants of ``self-adapt``.

    python -m benchmarks.self_adapt [DATA]

prints the table of docs/self-adapt.md. DATA is laid out as ``../shared/data``, the default.
"""

from __future__ import annotations

import argparse
import logging
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from kaldi_lmadapt import (
    LmAdaptError,
    TextOptions,
    load_lm,
    perplexity,
    rescore_lattices,
    score_decodes,
    self_adapt,
)
from kaldi_lmadapt.api.documents import load_index
from kaldi_lmadapt.ngram.model import LanguageModel
from kaldi_lmadapt.retrieve.index import write_index

Options = dict[str, Any]

_PLAIN: Options = {"topic": "none", "fit": False, "cache": False, "rounds": 1}
_VARIANTS: dict[str, Options] = {
    "Plain: `kl1`, `static`, no topic": {},
    **{f"Ranker `{name}`": {"ranker": name} for name in ("tfidf", "bm25", "kl2", "kl3")},
    **{f"Weighting `{name}`": {"weighting": name} for name in ("history", "online", "segment")},
    "Topic `term`, 500 terms": {"topic": "term", "terms": 500},
    **{f"Topic `{name}`, 5,000 terms": {"topic": name} for name in ("term", "lemma", "shared")},
    "Topic `all`": {"topic": "all"},
    "Topic `all`, exponent 1": {"topic": "all", "exponent": 1.0},
    "Topic `all`, 5 steps": {"topic": "all", "steps": 5},
    "Topic `all` and the cache": {"topic": "all", "cache": True},
    "Topic `all`, the cache and 2 rounds": {"topic": "all", "cache": True, "rounds": 2},
}


@dataclass(frozen=True)
class Bench:
    data: Path
    work: Path
    background: LanguageModel

    def cells(self, name: str, options: Options | None) -> list[str]:
        """The perplexity and WER of one set; without `options`, under the background."""
        lang, reference = self.data / "kaldi/data/lang_first", self.data / "kaldi/data" / name
        decode, out = self.data / f"kaldi/exp/tri/decode_{name}", self.work / "decode"
        if options is None:
            rescore_lattices(lang, self.background, decode, out)
            figures = perplexity(self.background, reference)
        else:
            inputs = lang, self.background, self.work / "index", decode, out
            found = self_adapt(*inputs, data=reference, eval_text=reference, **options).perplexity
            assert found is not None
            figures = found
        return [
            f"{figures.ppl_with_unk:.1f}",
            f"{score_decodes(lang, reference, [out])[0].wer:.2f}",
        ]


def rows(bench: Bench) -> Iterator[list[str]]:
    def row(title: str, corpus: str, options: Options | None) -> list[str]:
        dev, test = (bench.cells(f"{corpus}_{part}", options) for part in ("dev", "eval"))
        return [title, dev[0], test[0], dev[1], test[1]]

    yield ["Model", "Perplexity, dev", "Perplexity, eval", "WER, dev", "WER, eval"]
    yield ["---", *["---:"] * 4]
    yield row("**News: background**", "news", None)
    for title, change in _VARIANTS.items():
        yield row(title, "news", _PLAIN | change)
    yield row("**News: default** (the row above and the fit)", "news", {})
    yield row("**AMI: background**", "ami", None)
    yield row("**AMI: default**", "ami", {})


def main() -> None:
    parser = argparse.ArgumentParser(description="Compare the variants of self-adapt.")
    parser.add_argument("data", nargs="?", type=Path, default=Path("../shared/data"))
    data = parser.parse_args().data
    logging.basicConfig(level=logging.WARNING)
    try:
        with tempfile.TemporaryDirectory() as folder:
            bench = Bench(data, Path(folder), load_lm(data / "lm/background.arpa.gz"))
            documents = data / "text/background.txt.gz"
            write_index(load_index(documents, TextOptions(), None), bench.work / "index")
            for cells in rows(bench):
                print(f"| {' | '.join(cells)} |", flush=True)
    except LmAdaptError as error:
        parser.exit(1, f"error: {error}\n")


if __name__ == "__main__":
    main()
