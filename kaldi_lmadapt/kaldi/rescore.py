"""Rescoring a set of lattices with one model."""

from __future__ import annotations

import logging
import math

from ..base.errors import bad_file
from ..base.reading import PathLike
from ..corpus.agreement import case_mismatch
from ..lattice.lattice import Lattice
from ..lattice.paths import best_path
from ..lattice.rescoring import Labels, Scorer, within_limit
from ..ngram.model import LanguageModel
from .decode_dir import Rescored, transform_lattices
from .lang import Lang
from .old_lm import OldLm

log = logging.getLogger(__name__)

_SAMPLE = 60


def labels_for(lang: Lang, model: LanguageModel, *, share: bool) -> Labels:
    """Translate a lang dir's words for a model, and say what the missing ones get."""
    labels = Labels.of(lang.symbols, lang.oov, model.vocabulary, share=share)
    if labels.lacking:
        if words := case_mismatch(lang.vocabulary, model.vocabulary):
            cause = f"its words and the new LM's differ in letter case ({words})"
            raise bad_file(lang.table, cause, "Give an LM that is spelled like the lang dir")
        gets = f"1/{labels.lacking + 1:,} of" if share else "all of"
        log.warning(
            "%s words of %s are not in the new LM; in a lattice, each gets %s the unknown "
            "word's probability (see --oov)",
            f"{labels.lacking:,}",
            lang.table,
            gets,
        )
    return labels


def rescore(
    lang: Lang,
    model: LanguageModel,
    source: PathLike,
    target: PathLike,
    *,
    share: bool,
    acoustic_scale: float,
    max_arcs: int,
    trust: bool,
    job: int | None,
) -> Rescored:
    old = OldLm(lang, max_arcs, acoustic_scale)
    new = Scorer(model, labels_for(lang, model, share=share))
    sample: list[tuple[float, int]] = []

    def swap(lattice: Lattice) -> Lattice:
        lattice, cost = new.costs(old.removed_from(lattice), max_arcs)
        if len(sample) < _SAMPLE:
            path = best_path(lattice, lattice.costs(acoustic_scale) + cost)
            sample.append((cost[path].sum(), int((lattice.word[path] > 0).sum()) + 1))
        return lattice.with_cost_added(cost)

    def verify(_: object) -> None:
        old.verify(trust=trust)
        cost, words = sum(cost for cost, _ in sample), sum(words for _, words in sample)
        if words > 50 and cost / words > math.log(len(lang.symbols) / 4):
            log.warning(
                "the new LM finds the best paths no likelier than random words (perplexity "
                "%.3g). Check that %s is the words.txt of the decoding",
                math.exp(min(cost / words, 700)),
                lang.table,
            )

    def rescored(key: str, lattice: Lattice) -> Lattice:
        return within_limit(key, lattice, acoustic_scale, swap)

    return transform_lattices(source, target, lang, rescored, verify, job)
