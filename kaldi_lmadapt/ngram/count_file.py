"""Count files, as ``ngram-count -write`` makes them: an n-gram and its count on each line."""

from __future__ import annotations

import math
import re
from array import array
from collections import defaultdict

import numpy as np

from ..base.errors import bad_file, excerpt
from ..base.reading import PathLike, typed_lines
from ..base.writing import write_lines
from ..corpus.vocabulary import BOS, EOS, Vocabulary, is_reserved
from .counts import Counts, counts_of_rows
from .trie import MAX_ORDER

_LINE = re.compile(rb"(\S+[ \t]+)+\d[\d.eE+]*")


def is_count_file(block: bytes) -> bool:
    """Whether the first block of a file looks like one."""
    lines = [line.strip() for line in block.split(b"\n", 200)[:-1] if line.strip()]
    return bool(lines) and all(len(line) < 2000 and _LINE.fullmatch(line) for line in lines)


def write_counts(counts: Counts, path: PathLike, least: float) -> None:
    """Write the n-grams whose count is at least `least`."""
    nodes, words = np.flatnonzero(counts.count >= least), counts.vocabulary.words
    rows = zip(
        counts.trie.rows(nodes, counts.trie.order).tolist(),
        counts.count[nodes].tolist(),
        strict=True,
    )
    write_lines(path, (" ".join(words[w] for w in row if w >= 0) + f"\t{n:.6g}" for row, n in rows))


def read_counts(path: PathLike, encoding: str | None = None) -> Counts:
    numbers: dict[str, int] = {}
    words_by_order: dict[int, array[int]] = defaultdict(lambda: array("i"))
    counts_by_order: dict[int, array[float]] = defaultdict(lambda: array("d"))
    for number, line in typed_lines(path, encoding):
        *words, last = line.split()
        try:
            count = float(last)
        except ValueError:
            count = math.nan
        if not (0 <= count < 1e15 and 1 <= len(words) <= MAX_ORDER):
            cause = f"expected an n-gram and its count, found {excerpt(line)}"
            raise bad_file(path, cause, "Correct or delete the line", line=number)
        words_by_order[len(words)].extend([numbers.setdefault(w, len(numbers)) for w in words])
        counts_by_order[len(words)].append(count)
    vocabulary = Vocabulary(word for word in numbers if not is_reserved(word))
    ids, width = vocabulary.ids(list(numbers)), max(words_by_order)
    rows, counts = [], []
    for order, flat in words_by_order.items():
        block = ids[np.array(flat)].reshape(-1, order)
        sound = (block[:, 1:] != BOS).all(axis=1) & (block[:, :-1] != EOS).all(axis=1)
        rows.append(np.pad(block[sound], ((0, 0), (width - order, 0)), constant_values=-1))
        counts.append(np.array(counts_by_order[order])[sound])
    return counts_of_rows(vocabulary, np.concatenate(rows), np.concatenate(counts))
