"""What ``adapt --also`` gains: ``python -m benchmarks.sources [--data DIR] [--parts ...]``.

It prints the tables of docs/sources.md. Every model is tuned on the whole dev set, as in
``benchmarks.methods``, and its perplexity is that of eval, with unknown words. Its millions of
n-grams follow in brackets.
"""

from __future__ import annotations

import argparse
import gzip
import random
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from kaldi_lmadapt import adapt_lm, load_lm, perplexity, text_of
from kaldi_lmadapt.corpus.options import DEFAULT
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.inputs.texts import load_text
from kaldi_lmadapt.ngram.model import BackoffModel, LanguageModel

_FEW_WORDS = 20_000
_NEAREST_FIRST = {"ami": ("swbd", "wsj"), "swbd": ("ami", "wsj"), "wsj": ("swbd", "ami")}
_SENTENCES_PER_DOCUMENT = 20  # About as in the background's.


def _split(text: Text, words: int) -> tuple[Text, Text]:
    first = np.cumsum(np.diff(text.offsets) - 2) <= words
    return text.select(first), text.select(~first)


def _lines(text: Text) -> list[str]:
    words = [text.vocabulary.words[token] for token in text.tokens.tolist()]
    return [
        " ".join(words[a + 1 : b - 1]) for a, b in zip(text.offsets, text.offsets[1:], strict=False)
    ]


@dataclass(frozen=True)
class _Domain:
    data: Path
    name: str
    background: LanguageModel
    words: int | None = _FEW_WORDS

    def text(self, part: str, name: str | None = None) -> Text:
        return load_text(self.data / f"text/{name or self.name}/{part}.gz", DEFAULT, None)

    def adapted(self, text: Text | None = None, **options: Any) -> BackoffModel:
        train = self.text("train")
        text = text or (_split(train, self.words)[0] if self.words else train)
        dev, vocab = self.text("dev"), self.data / "text/vocab.txt"
        return adapt_lm(self.background, text, dev=dev, vocab=vocab, **options).model

    def figure(self, **options: Any) -> str:
        model = self.adapted(**options)
        ppl = perplexity(model, self.text("eval")).ppl_with_unk
        return f"{ppl:.2f} ({sum(model.ngram_counts) / 1e6:.1f})"


def _row(*cells: str) -> None:
    print(f"| {' | '.join(cells)} |", flush=True)


def _related(domain: _Domain) -> None:
    also = [domain.text("train", name) for name in _NEAREST_FIRST[domain.name]]
    chained = replace(domain, background=domain.adapted(also[0]))
    figures = [domain.figure(also=also, method="mix"), chained.figure(), domain.figure(also=also)]
    _row(f"{domain.name}, {domain.words or 'all'} words", domain.figure(), *figures)


def _useless(domain: _Domain) -> None:
    near = domain.text("train", _NEAREST_FIRST[domain.name][0])
    words = " ".join(_lines(near)).split()
    random.Random(0).shuffle(words)
    shuffled = text_of(" ".join(words[at : at + 10]) for at in range(0, len(words), 10))
    _row("Its words shuffled", domain.figure(also=shuffled))
    backward = text_of(line[::-1] for line in _lines(near))
    _row("Spelled backward", domain.figure(also=backward, reading=replace(DEFAULT, allow_oov=True)))


def _hidden(domain: _Domain) -> None:
    rest = _split(domain.text("train"), _FEW_WORDS)[1]
    lines, step = _lines(rest), _SENTENCES_PER_DOCUMENT
    general = gzip.decompress((domain.data / "text/background.txt.gz").read_bytes()).decode()
    documents = general.split("\n\n")
    documents += ["\n".join(lines[at : at + step]) for at in range(0, len(lines), step)]
    random.Random(0).shuffle(documents)
    crawl = "\n\n".join(documents).split("\n")
    _row("Told which they are", domain.figure(also=rest))
    _row("Hidden as documents", domain.figure(also=text_of(crawl)))
    random.Random(0).shuffle(crawl)
    _row("Hidden as single sentences", domain.figure(also=text_of(filter(None, crawl))))


def main() -> None:
    parts = ["hidden", "useless", "ami", "all-ami", "swbd", "wsj"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--parts", nargs="+", choices=parts, default=parts)
    options = parser.parse_args()
    background = load_lm(options.data / "lm/background.arpa.gz")
    for part in options.parts:
        if part == "hidden":
            _hidden(_Domain(options.data, "wsj", background))
        elif part == "useless":
            _useless(_Domain(options.data, "ami", background))
        else:
            words = None if part.startswith("all-") else _FEW_WORDS
            _related(_Domain(options.data, part.removeprefix("all-"), background, words))


if __name__ == "__main__":
    main()
