"""Making models from text."""

from __future__ import annotations

import logging
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import chain

from ..adapt.observed import by_order
from ..base.errors import bad_file
from ..base.reading import PathLike
from ..corpus.batches import read_batches
from ..corpus.normalize import Normalizer
from ..corpus.options import DEFAULT, TextOptions
from ..corpus.text import Text
from ..ngram.backoff_smoothing import katz, witten_bell
from ..ngram.counts import count_text
from ..ngram.kneser_ney import kneser_ney
from ..ngram.model import BackoffModel, LanguageModel, from_probabilities
from ..ngram.trie_sets import closed
from .texts import TextSource, load_text, load_vocabulary, require_choice

log = logging.getLogger(__name__)

_SMOOTHERS = {
    "kneser-ney": partial(kneser_ney),
    "katz": partial(katz),
    "witten-bell": partial(witten_bell, interpolate=True),
    "witten-bell-backoff": partial(witten_bell, interpolate=False),
}


def train_lm(
    text: TextSource,
    *,
    order: int = 3,
    vocab: PathLike | None = None,
    smoothing: str = "kneser-ney",
    min_counts: Sequence[int] = (1,),
    reading: TextOptions = DEFAULT,
) -> BackoffModel:
    """Estimate a back-off model. With `vocab`, all other words count as the unknown word.

    `smoothing` is "kneser-ney", "katz", "witten-bell" or "witten-bell-backoff". `min_counts` gives
    each order's cut-off; unigrams always stay, and the last value serves all higher orders.
    """
    require_choice("smoothing", smoothing, list(_SMOOTHERS))
    vocabulary = load_vocabulary(vocab, reading)
    sentences = load_text(text, reading, vocabulary)
    counts = count_text(sentences.over(vocabulary or sentences.vocabulary), order)
    del sentences
    if counts.trie.order < order:
        log.warning(
            "no sentence is long enough for %d-grams; the order is %d", order, counts.trie.order
        )
    model = _SMOOTHERS[smoothing](counts)
    if max(min_counts, default=1) > 1:
        keep = counts.count >= by_order(min_counts, counts.trie)
        keep[: counts.trie.starts[2]] = True
        model = model.only(closed(counts.trie, keep))
        model = from_probabilities(model.vocabulary, model.trie, model.linear()[0])
    return model


def train_on_disk(
    paths: Sequence[PathLike],
    output: PathLike,
    memory: int,
    *,
    order: int,
    vocab: PathLike | None,
    reading: TextOptions,
) -> None:
    """Write the Kneser-Ney model of `train_lm` as an ARPA file, within `memory` bytes."""
    from ..ngram.spilled import train_spilled

    vocabulary = load_vocabulary(vocab, reading)

    def batches(path: PathLike) -> Iterator[Text]:
        rest = read_batches(path, reading.format, reading.encoding)
        if (first := next(rest, None)) is None:
            raise bad_file(path, "the text is empty", "Give a file with one sentence a line")
        yield load_text(first, reading, vocabulary)
        normalizer = Normalizer(vocabulary, reading.language)
        yield from map(normalizer.text, rest) if reading.normalize else rest

    train_spilled(chain.from_iterable(map(batches, paths)), vocabulary, order, output, memory)


def maxent_lm(
    background: TextSource,
    text: TextSource,
    *,
    dev: TextSource | None = None,
    vocab: PathLike | None = None,
    order: int = 3,
    classes: Sequence[int] | None = None,
    reading: TextOptions = DEFAULT,
) -> LanguageModel:
    """Train a hierarchical Bayesian maximum-entropy model on background and in-domain text.

    Without `classes` it is a back-off model. With the numbers of classes, from coarse to fine, it
    is a class-factored one, which can score text, lattices and N-best lists but is not compiled.
    """
    from ..adapt.class_maxent import class_maxent
    from ..adapt.maxent import maxent

    listed = load_vocabulary(vocab, reading)
    general = load_text(background, reading, listed)
    domain = load_text(text, reading, listed or general.vocabulary)
    vocabulary = listed or general.vocabulary.extended(domain.vocabulary.words)
    heldout = None if dev is None else load_text(dev, reading, vocabulary).over(vocabulary)
    general, domain = general.over(vocabulary), domain.over(vocabulary)
    if classes:
        return class_maxent(general, domain, heldout, order=order, classes=classes)
    return maxent(general, domain, heldout, order=order)
