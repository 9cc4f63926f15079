"""Sphinx's older binary LM, usually named ``*.lm.DMP``: at most trigrams, over 65,535 words.

It has either byte order. Logarithms are to the base 10, and a string or table follows its size.

    header     a signature, a file name; if the next int32 is not positive, a time and comments
    counts     int32 for each of the three orders
    unigrams   int32 id, float32 probability, float32 back-off weight, int32 first bigram
    bigrams    uint16 word, probability code, back-off code, first trigram within its segment
    trigrams   uint16 word, probability code
    tables     bigram probabilities; with trigrams, also bigram back-off weights, trigram
               probabilities, and the first trigram of each segment
    words      strings

The unigrams and the bigrams have one row more than their count.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel

from .binary_tables import BinaryFile, Level, model_of_levels

_SIGNATURE = b"Darpa Trigram LM\0"
_SEGMENT_BITS = 9  # A segment is 512 bigrams.


def read_sphinx_dump(path: PathLike, defects: Defects) -> BackoffModel:
    file = BinaryFile(path, "Sphinx LM")
    endian = "<" if file.number("<i4") == len(_SIGNATURE) else ">"
    integer, real, code = (endian + kind for kind in ("i4", "f4", "u2"))

    def table(dtype: str) -> NDArray[Any]:
        return file.array(dtype, file.number(integer))

    file.skip(len(_SIGNATURE))
    table("u1")
    if (words := file.number(integer)) <= 0:
        file.number(integer)
        while len(table("u1")):
            pass
        words = file.number(integer)
    bigram_count, trigram_count = file.number(integer), file.number(integer)
    if min(words - 1, bigram_count, trigram_count) < 0:
        raise file.damaged("a count is out of range")
    unigrams = file.array(f"{integer},{real},{real},{integer}", words + 1)
    rows = np.arange(words, dtype=np.int32)[:, None]
    levels = [Level(rows, unigrams["f1"][:-1], unigrams["f2"][:-1])]

    if bigram_count:
        bigrams = file.array(code, 4 * (bigram_count + 1)).reshape(-1, 4)
        trigrams = file.array(code, 2 * trigram_count).reshape(-1, 2)
        parent = file.parents(np.append(unigrams["f3"][:-1], bigram_count), bigram_count)
        rows = np.column_stack([rows[parent], bigrams[:-1, 0]]).astype(np.int32)
        logp = file.looked_up(table(real), bigrams[:-1, 1])
        bow = file.looked_up(table(real), bigrams[:-1, 2]) if trigram_count else np.zeros_like(logp)
        levels.append(Level(rows, logp, bow))
        if trigram_count:
            logp = file.looked_up(table(real), trigrams[:, 1])
            segment = file.looked_up(table(integer), np.arange(len(bigrams)) >> _SEGMENT_BITS)
            parent = file.parents(segment.astype(np.int64) + bigrams[:, 3], trigram_count)
            if len(parent) < trigram_count:
                raise file.damaged("its n-grams do not form a tree")
            rows = np.column_stack([rows[parent], trigrams[:, 0]]).astype(np.int32)
            levels.append(Level(rows, logp, np.zeros_like(logp)))
    file.number(integer)
    return model_of_levels(file, file.words(words), levels, defects)
