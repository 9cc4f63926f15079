"""Writing ARPA files. Blocks of lines are formatted and compressed on threads."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import partial

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Bytes, Ids, Index, Links, Mask, Singles
from kaldi_lmadapt.base.compute.kernels import AHEAD, inline, kernel, prefetch
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.files.writing import Sink, open_output
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.ngram.model import BackoffModel

BLOCK_LINES = 1 << 16
_NUMBER_BYTES = 16  # Two numbers leave room too for the excess of `_copy`.


def write_arpa(model: BackoffModel, path: PathLike) -> None:
    counts = model.ngram_counts
    with open_output(path) as sink:
        write_sections(
            sink, counts, (partial(_write_order, model, k + 1) for k in range(len(counts)))
        )


def write_sections(sink: Sink, counts: Sequence[int], sections: Iterable[partial[None]]) -> None:
    """Write the header and the headings; each section writes its lines to the sink."""
    # KenLM refuses a model with one order, but takes an empty second one.
    counts = [*counts, 0] if len(counts) == 1 else counts
    header = "".join(f"ngram {order}={count}\n" for order, count in enumerate(counts, 1))
    sink.write(f"\\data\\\n{header}".encode())
    writers = iter(sections)
    for order, count in enumerate(counts, 1):
        sink.write(f"\n\\{order}-grams:\n".encode())
        if count:
            next(writers)(sink)
    sink.write(b"\n\\end\\\n")


def format_lines(
    vocabulary: Vocabulary, rows: Ids, logp: Singles, bow: Singles, weighted: Mask
) -> memoryview:
    """The lines of some n-grams. Only the `weighted` get their `bow`; both may be empty."""
    if rows.shape[1] == 1:  # pyctcdecode knows only the words whose line has three fields.
        bow = bow if len(bow) else np.zeros(len(rows), np.float32)
        weighted = np.ones(len(rows), bool)
    pool, offsets = vocabulary.encoded
    out = np.empty(_text_size(rows, offsets) + 2 * _NUMBER_BYTES * len(rows), np.uint8)
    return out[: _format(pool, offsets, rows, logp, bow, weighted, out)].data


def _write_order(model: BackoffModel, order: int, sink: Sink) -> None:
    trie, level = model.trie, model.trie.level(order)

    def block(low: int) -> memoryview:
        nodes = slice(low, min(low + BLOCK_LINES, level.stop))
        rows = np.empty((nodes.stop - low, order), np.int32)
        path = np.full(order, low)
        for k in reversed(range(order - 1)):
            path[k] = trie.parents_of(path[k + 1])
        _spell(trie.child, trie.word, path, rows)
        logp, bow = model.logp[nodes], model.bow[nodes]
        weighted = bow != 0
        if len(bow):  # SRILM drops the n-grams whose prefix has no back-off weight, even 0.
            weighted |= _is_prefix(model, nodes)
        columns = [rows, logp, bow, weighted]
        if not (listed := ~model.implied[nodes]).all():
            columns = [column[listed[: len(column)]] for column in columns]
        return format_lines(model.vocabulary, *columns)

    lows = range(level.start, level.stop, BLOCK_LINES)
    sink.write_each(block, progress(lows, f"writing {order}-grams", "blocks"))


def _is_prefix(model: BackoffModel, histories: slice) -> Mask:
    """Which of these have an extension that is written."""
    bounds = model.trie.child[histories.start : histories.stop + 1]
    implied = bounds[0] + np.flatnonzero(model.implied[bounds[0] : bounds[-1]])
    return np.diff(bounds) > np.diff(np.searchsorted(implied, bounds))


@kernel
def _spell(child: Links, word: Ids, path: Index, rows: Ids) -> None:
    """Fill in the words of consecutive nodes; `path` holds the first one and its ancestors."""
    last = len(path) - 1
    for i in range(len(rows)):
        rows[i, last] = word[path[last]]
        for k in range(last - 1, -1, -1):
            while child[path[k] + 1] <= path[k + 1]:
                path[k] += 1
            rows[i, k] = word[path[k]]
        path[last] += 1


@kernel
def _text_size(rows: Ids, offsets: Index) -> int:
    size = 0
    for i in range(rows.shape[0]):
        for k in range(rows.shape[1]):
            word = np.uint64(rows[i, k])
            size += offsets[word + np.uint64(1)] - offsets[word]
    return size


@kernel
def _format(
    pool: Bytes, offsets: Index, rows: Ids, logp: Singles, bow: Singles, weighted: Mask, out: Bytes
) -> int:
    at = 0
    for i in range(rows.shape[0]):
        at = _put_number(out, at, logp[i])
        out[np.uint64(at)] = 9
        for k in range(rows.shape[1]):
            prefetch(pool, offsets[np.uint64(rows[min(i + AHEAD // 4, len(rows) - 1), k])])
            word = np.uint64(rows[i, k])
            start = offsets[word]
            size = offsets[word + np.uint64(1)] - start
            _copy(pool, start, size, out, at + 1)
            at += size
        if i < len(bow) and weighted[i]:
            out[np.uint64(at)] = 9
            at = _put_number(out, at + 1, bow[i])
        out[np.uint64(at)] = 10
        at += 1
    return at


@inline
def _copy(pool: Bytes, start: int, size: int, out: Bytes, at: int) -> None:
    """Most words go as one move of eight bytes, of which what follows overwrites the excess."""
    if size <= 8 and start + 8 <= len(pool):
        eight = np.uint64(0)
        for j in range(8):
            eight |= np.uint64(pool[np.uint64(start + j)]) << np.uint64(8 * j)
        for j in range(8):
            out[np.uint64(at + j)] = eight >> np.uint64(8 * j)
    else:
        for j in range(size):
            out[np.uint64(at + j)] = pool[np.uint64(start + j)]


@kernel
def _put_number(out: Bytes, at: int, value: float) -> int:
    """Write seven decimals for a number below 1 and otherwise six, without trailing zeros."""
    size = min(abs(np.float64(value)), 999.0)
    scaled = (
        np.uint64(size * 1e7 + 0.5) if size < 1 else np.uint64(size * 1e6 + 0.5) * np.uint64(10)
    )
    ten = np.uint64(10)
    out[at] = 45
    at += int(value < 0 and scaled > 0)
    point = at + 1 + int(scaled >= 10**8) + int(scaled >= 10**9)
    for place in range(point + 7, point, -1):
        out[np.uint64(place)] = np.uint64(48) + scaled % ten
        scaled //= ten
    for place in range(point - 1, at - 1, -1):
        out[np.uint64(place)] = np.uint64(48) + scaled % ten
        scaled //= ten
    out[point] = 46
    at = point + 7
    while out[at] == 48:
        at -= 1
    return at if at == point else at + 1
