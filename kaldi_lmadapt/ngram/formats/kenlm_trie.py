"""KenLM's binary LM in its trie form, with or without quantisation and pointer compression.

Its parts are little-endian, with logarithms to the base 10:

    header      a signature and test values, the parameters, a uint64 count for each order
    hashes      of the words, which are not needed here
    codebooks   if quantised: the sizes of the codes, then probabilities and back-off weights
    unigrams    float32 probability, float32 back-off weight, uint64 first child
    middle      if compressed, a table of the pointers' high bits; then bit fields: word,
                probability, back-off weight, first child
    longest     bit fields: word, probability
    words       strings, unless the file was built without them

Unquantised, a probability is a float32 without its sign bit. Quantised, the back-off code comes
first. The values are exactly those that KenLM scores with.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Index, Singles
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import MAX_ORDER

from .binary_tables import BinaryFile, TrieLevel, levels_of_trie, model_of_levels

_SIGNATURE = b"mmap lm http://kheafield.com/code format version 5\n".ljust(56, b"\0")
_TEST_VALUES = np.array([(0, 1, -0.5, 1, 2**32 - 1, 0, 1)], "<f4,<f4,<f4,<u4,<u4,<u4,<u8").tobytes()
_PARAMETERS = np.dtype(
    [("order", "u1"), ("load", "<f4"), ("kind", "<u4"), ("has_words", "u1"), ("version", "<u4")],
    align=True,
)
# The kinds of model. Those before the trie are hash tables.
_TRIE, _QUANTISED, _COMPRESSED, _BOTH = 2, 3, 4, 5
_TRIE_VERSION, _LONGEST_CODE = 1, 25
_UNSIGNED_FLOAT_BITS, _FLOAT_BITS = 31, 32
_ALIGNMENT = 8

_USE_THE_ARPA = "Give the ARPA file that it was built from"


class _Coding(NamedTuple):
    """How one order's values are stored. Without quantisation there are no codebooks."""

    probabilities: Singles | None = None
    backoffs: Singles | None = None


def read_kenlm_trie(path: PathLike, defects: Defects) -> BackoffModel:
    file = BinaryFile(path, "KenLM binary")
    kind, counts = _read_header(file)
    file.skip(8 * (1 + counts[0]))
    quantised, compressed = kind in (_QUANTISED, _BOTH), kind in (_COMPRESSED, _BOTH)
    codings = _read_codebooks(file, len(counts)) if quantised else [_Coding()] * (len(counts) - 1)
    unigrams = file.array("<f4,<f4,<u8", counts[0] + 2)[:-1]
    trie = [
        TrieLevel(np.arange(counts[0]), unigrams["f0"][:-1], unigrams["f1"][:-1], unigrams["f2"])
    ]
    word_bits, most_chopped = counts[0].bit_length(), None
    for count, children, coding in zip(counts[1:], counts[2:], codings, strict=False):
        high_bits, low_bits = np.zeros(1, np.int64), children.bit_length()
        if compressed:
            most_chopped, high_bits, low_bits = _read_high_bits(file, count, children, most_chopped)
        word, *values, low = file.bit_fields(count + 1, [word_bits, *_widths(coding), low_bits])
        high = np.searchsorted(high_bits, np.arange(count + 1), "right") - 1
        trie.append(TrieLevel(word[:-1], *_decoded(values, coding), high << low_bits | low))
    last = codings[-1]
    width = _UNSIGNED_FLOAT_BITS if last.probabilities is None else _bits(last.probabilities)
    word, code = file.bit_fields(counts[-1] + 1, [word_bits, width])
    logp = -_as_floats(code) if last.probabilities is None else last.probabilities[code]
    trie.append(TrieLevel(word[:-1], logp, np.zeros(len(word), np.float32), word[:0]))
    return model_of_levels(file, file.words(counts[0]), levels_of_trie(file, trie), defects)


def _read_header(file: BinaryFile) -> tuple[int, list[int]]:
    if file.array("u1", len(_SIGNATURE + _TEST_VALUES)).tobytes() != _SIGNATURE + _TEST_VALUES:
        cause = "this KenLM binary is unfinished, or of another version or byte order"
        raise bad_file(file.path, cause, _USE_THE_ARPA)
    [parameters] = file.array(_PARAMETERS, 1)
    if parameters["kind"] < _TRIE:
        cause = (
            "this is KenLM's probing binary, which keeps only a hash of each n-gram, so its "
            "n-grams cannot be listed"
        )
        raise bad_file(file.path, cause, f"{_USE_THE_ARPA}, or one from 'build_binary trie'")
    if parameters["kind"] > _BOTH or parameters["version"] != _TRIE_VERSION:
        raise bad_file(file.path, "this kind of KenLM binary is not known", _USE_THE_ARPA)
    if not parameters["has_words"]:
        cause = "this KenLM binary was built without its words (build_binary -v)"
        raise bad_file(file.path, cause, _USE_THE_ARPA)
    if not 2 <= parameters["order"] <= MAX_ORDER:
        raise file.damaged("its order is out of range")
    counts = file.array("<u8", int(parameters["order"])).tolist()
    file.skip(-file.at % _ALIGNMENT)
    return int(parameters["kind"]), counts


def _read_codebooks(file: BinaryFile, order: int) -> list[_Coding]:
    _, probability_bits, backoff_bits, *_ = file.array("u1", _ALIGNMENT).tolist()
    if max(probability_bits, backoff_bits) > _LONGEST_CODE:
        raise file.damaged("its codes are too long")
    middle = [
        _Coding(file.array("<f4", 1 << probability_bits), file.array("<f4", 1 << backoff_bits))
        for _ in range(order - 2)
    ]
    return [*middle, _Coding(file.array("<f4", 1 << probability_bits))]


def _read_high_bits(
    file: BinaryFile, count: int, children: int, most_chopped: int | None
) -> tuple[int, Index, int]:
    """The first row with each value of a pointer's high bits, and how many low bits are left.

    The number of high bits is not stored. It is the one that makes the file smallest, up to a
    limit, which is stored and is returned first.
    """
    start = file.at
    stored_limit = int(file.array("u1", 2)[1])
    most_chopped = stored_limit if most_chopped is None else most_chopped
    bits = children.bit_length()
    chopped = min(
        range(min(bits, most_chopped) + 1),
        key=lambda chop: 64 * (children >> (bits - chop)) - (count + 1) * chop,
    )
    size = (children >> (bits - chopped)) + 1
    file.at = start + -start % _ALIGNMENT + _ALIGNMENT
    table = file.array("<i8", size)
    file.at = start
    file.skip(_ALIGNMENT * (1 + size) + _ALIGNMENT - 1)
    return most_chopped, table, bits - chopped


def _bits(codebook: Singles) -> int:
    return (len(codebook) - 1).bit_length()


def _widths(coding: _Coding) -> list[int]:
    if coding.probabilities is None or coding.backoffs is None:
        return [_UNSIGNED_FLOAT_BITS, _FLOAT_BITS]
    return [_bits(coding.backoffs), _bits(coding.probabilities)]


def _decoded(values: list[Index], coding: _Coding) -> tuple[Singles, Singles]:
    if coding.probabilities is None or coding.backoffs is None:
        return -_as_floats(values[0]), _as_floats(values[1])
    return coding.probabilities[values[1]], coding.backoffs[values[0]]


def _as_floats(bits: Index) -> Singles:
    return bits.astype(np.uint32).view(np.float32)
