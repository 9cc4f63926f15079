"""Compare every adaptation method, and print the tables of docs/choosing.md.

Models and results are kept in the work folder, so a rerun resumes. Empty it after a change.
"""

from __future__ import annotations

import argparse
import json
import logging
import shutil
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np

import kaldi_lmadapt as api
from kaldi_lmadapt.base.compute.arrays import Index
from kaldi_lmadapt.base.files.writing import write_lines
from kaldi_lmadapt.evaluate.significance import compare

from .models import METHODS, Domain

_DOMAINS = ("ami", "swbd", "wsj")
_FEW_WORDS = (1_000, 20_000)
_CURVE_WORDS = (1_000, 5_000, 20_000, 100_000)
_CURVE = ("in-domain", "smap", "mdi", "mix", "auto")
_SMALL_BUDGET = 297_571


def _table(head: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n| {' | '.join(head)} |\n|{'---|' * len(head)}")
    for row in rows:
        print(f"| {' | '.join(row)} |", flush=True)


def _ppl(domain: Domain, method: str) -> float:
    return api.perplexity(domain.path(method), domain.test).ppl_with_unk


def _errors(domain: Domain, method: str) -> Index:
    """A row for each utterance: its errors at the best point of the grid, and its words."""
    kept = domain.path(method).with_suffix(".json")
    if not kept.exists():
        kaldi, decode = domain.data / "kaldi", domain.work / "decode"
        lang, lattices = kaldi / "data/lang_first", kaldi / f"exp/tri/decode_{domain.name}_eval"
        api.rescore_lattices(lang, domain.path(method), lattices, decode)
        score = api.score_decodes(lang, kaldi / f"data/{domain.name}_eval", [decode])[0]
        rows = [(u.errors, len(u.reference)) for _, u in sorted(score.utterances.items())]
        write_lines(kept, [json.dumps(rows)])
        shutil.rmtree(decode)
    return np.array(json.loads(kept.read_text()))


def _method_row(domains: list[Domain], method: str) -> list[str]:
    each = [_errors(domain, method) for domain in domains]
    wers = [f"{100 * rows[:, 0].sum() / rows[:, 1].sum():.2f}" for rows in each]
    errors, words = np.concatenate(each).T
    test = compare(errors, np.concatenate([_errors(d, "mix") for d in domains])[:, 0], words)
    change = f"{test.difference:+.2f} ({test.interval[0]:+.2f}, {test.interval[1]:+.2f})"
    chance = " / ".join(
        f"{p:.3f}" if p >= 0.001 else "<0.001" for p in (test.t_test_p, test.wilcoxon_p)
    )
    ppls = [f"{_ppl(domain, method):.2f}" for domain in domains]
    return [method, *ppls, *wers, *([change, chance] if method != "mix" else ["", ""])]


def _sized(domain: Domain, method: str) -> str:
    model = api.load_lm(domain.path(method))
    ppl = api.perplexity(model, domain.test).ppl_with_unk
    return f"{ppl:.2f} ({sum(getattr(model, 'ngram_counts', ())):,})"


def _plot(domain: Domain, path: Path) -> None:
    from matplotlib.figure import Figure

    sizes = [*_CURVE_WORDS, domain.train.words]
    parts = [Domain(domain.data, domain.work, domain.name, words) for words in _CURVE_WORDS]
    figure = Figure(figsize=(6.4, 4.2), layout="constrained")
    axes = figure.subplots()
    axes.axhline(_ppl(domain, "background"), color="grey", linestyle=":", label="background")
    for method in _CURVE:
        axes.loglog(sizes, [_ppl(d, method) for d in [*parts, domain]], marker=".", label=method)
    ticks = [60, 80, 100, 150, 200, 300, 500]
    axes.set_yticks(ticks, map(str, ticks))
    axes.set_yticks([], minor=True)
    axes.set(xlabel="Words of in-domain text", ylabel=f"Perplexity on {domain.name.upper()} eval")
    axes.legend(frameon=False, ncols=2)
    figure.savefig(path, dpi=110)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("work", type=Path, help="for the models; 2 GB")
    parser.add_argument("--data", type=Path, default=Path("../shared/data"))
    parser.add_argument("--plot", type=Path, help="draw perplexity against words of text here")
    parser.add_argument("--methods", nargs="+", choices=METHODS, metavar="NAME")
    options = parser.parse_args()
    logging.disable(logging.WARNING)
    options.work.mkdir(parents=True, exist_ok=True)
    domains = [Domain(options.data, options.work, name) for name in _DOMAINS]
    names = [name.upper() for name in _DOMAINS]

    head = ["Method", *names, *(f"WER {name}" for name in names), "Pooled WER − mix", "p"]
    methods = options.methods or list(METHODS)
    _table(head, (_method_row(domains, method) for method in methods))
    if options.methods:
        return
    few = (
        [
            f"{words:,}",
            method,
            *(f"{_ppl(Domain(d.data, d.work, d.name, words), method):.2f}" for d in domains),
        ]
        for words in _FEW_WORDS
        for method in ("mix", "auto")
    )
    _table(["Words", "Method", *names], few)
    _table(
        ["Model", *names],
        ([m, *(_sized(d, m) for d in domains)] for m in ("in-domain", "mix", "auto")),
    )
    small = (
        options.data / "lm/first-pass.arpa.gz",
        api.prune_lm(domains[0].background, max_ngrams=_SMALL_BUDGET),
    )
    news = [
        f"{api.perplexity(lm, options.data / 'text/news/eval.gz').ppl_with_unk:.2f}" for lm in small
    ]
    _table([f"Pruned to {_SMALL_BUDGET:,} by", "News"], zip(("SRILM", "prune"), news, strict=True))
    if options.plot:
        _plot(domains[0], options.plot)


if __name__ == "__main__":
    main()
