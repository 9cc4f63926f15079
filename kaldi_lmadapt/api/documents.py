"""Indexing and searching documents."""

from __future__ import annotations

import logging
from dataclasses import replace

import numpy as np

from ..base.container import container_kind
from ..base.reading import PathLike
from ..corpus.agreement import check_agreement
from ..corpus.documents import read_documents
from ..corpus.normalize import Normalizer
from ..corpus.options import TextOptions
from ..corpus.vocabulary import EOS, Vocabulary
from ..retrieve.index import DocumentIndex, build_index, read_index
from ..retrieve.rankers import Query, rank
from .texts import TextSource, load_text

log = logging.getLogger(__name__)

_SAMPLE = 1000


def load_index(
    path: PathLike, reading: TextOptions, vocabulary: Vocabulary | None
) -> DocumentIndex:
    """Open an index, or index documents in memory, and check that they suit a vocabulary."""
    if container_kind(path):
        index = read_index(path)
    else:
        text, names = read_documents(path, reading.encoding)
        if reading.normalize:
            text = Normalizer(vocabulary, reading.language).text(text)
        index = build_index(text, names)
    log.info("%s: %s documents", path, f"{len(index):,}")
    sample = index.text(np.arange(0, len(index), len(index) // _SAMPLE + 1))
    if vocabulary is not None and sample.sentences:
        check_agreement(replace(sample, name=str(path)), vocabulary, allow_oov=reading.allow_oov)
    return index


def retrieve(
    documents: PathLike, query: TextSource, *, ranker: str, count: int, reading: TextOptions
) -> list[tuple[str, float, str]]:
    """The name, score and first words of the best documents for a text."""
    index = load_index(documents, reading, None)
    tokens = load_text(query, reading, index.vocabulary).over(index.vocabulary).tokens
    found = []
    for document, score in zip(
        *rank(index, Query(tokens, np.ones(len(tokens))), ranker, count), strict=True
    ):
        start = index.tokens[index.bounds[document] : index.bounds[document + 1]][:20]
        words = [index.vocabulary.words[word] for word in start if word > EOS]
        found.append((index.names[document], float(score), " ".join(words[:10])))
    return found
