"""Reading G.carpa back into a model. `carpa_writer` describes the format."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kaldi_lmadapt.base.compute.arrays import LN10, Ids, Index, Singles, spans
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.files.reading import PathLike, open_input
from kaldi_lmadapt.corpus.vocabulary import UNKNOWN_SPELLINGS
from kaldi_lmadapt.kaldi.lang import Lang
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.formats.builder import ModelBuilder
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import MAX_ORDER

MAGIC = b"\0B<ConstArpaLm> "


@dataclass
class _Cursor:
    path: PathLike
    data: bytes
    at: int = 0

    def require(self, condition: object, what: str = "it is truncated or damaged") -> None:
        if not condition:
            cause = f"expected Kaldi's const-ARPA format, but {what}"
            raise bad_file(self.path, cause, "Build it again with this lang dir's words.txt")

    def skip(self, token: bytes) -> None:
        self.require(self.data.startswith(token, self.at))
        self.at += len(token)

    def array(self, dtype: str, length: int) -> NDArray[Any]:
        start, self.at = self.at, self.at + length * np.dtype(dtype).itemsize
        self.require(start <= self.at <= len(self.data))
        return np.frombuffer(self.data, dtype, length, start).copy()

    def integer(self, size: int) -> int:
        self.skip(bytes([size]))
        return int(self.array(f"<i{size}", 1)[0])


def read_carpa(path: PathLike, lang: Lang, defects: Defects) -> BackoffModel:
    with open_input(path) as stream:
        file = _Cursor(path, stream.read())
    file.skip(MAGIC + b"<LmInfo> ")
    bos, eos, unk, order = (file.integer(4) for _ in range(4))
    file.skip(b"</LmInfo> <LmStates> ")
    body = file.array("<i4", file.integer(8))
    file.skip(b"</LmStates> <LmUnigram> ")
    table = file.array("<i8", file.integer(4))
    file.skip(b"</LmUnigram> <LmOverflow> ")
    overflow = file.array("<i8", file.integer(4))
    file.skip(b"</LmOverflow> </ConstArpaLm> ")
    file.data = b""
    file.require(1 <= order <= MAX_ORDER)
    labels = np.flatnonzero(table)
    fits = len(table) <= len(lang.symbols) and (bos, eos) == (lang.label("<s>"), lang.label("</s>"))
    fits = fits and all(lang.symbols[label] for label in labels)
    file.require(fits, "its ids are not words.txt's")
    file.require(len(labels), "it has no unigrams")
    words, records = [lang.symbols[label] for label in labels], table[labels] - 1
    symbols = list(lang.symbols)
    if unk in labels and not set(words) & set(UNKNOWN_SPELLINGS):
        # An unknown word such as <SPOKEN_NOISE>; compiling maps it back.
        words[int(np.searchsorted(labels, unk))] = symbols[unk] = "<unk>"
    builder = ModelBuilder(words, *_weights(file, body, records), defects)
    ids = np.full(len(table), -1, np.int32)
    ids[labels] = builder.vocabulary.ids([symbols[label] for label in labels], -1)
    rows, budget = ids[labels, None], len(body) // 2
    for _ in range(1, order):
        sizes = body[records + 2].astype(np.int64)
        budget -= int(sizes.sum())
        file.require(
            budget >= 0 and (sizes >= 0).all() and (records + 3 + 2 * sizes <= len(body)).all()
        )
        parent = np.repeat(np.arange(len(records)), sizes)
        pairs = records[parent] + 3 + 2 * spans(np.zeros_like(sizes), sizes)
        label, info = body[pairs], body[pairs + 1]
        file.require(((label >= 0) & (label < len(ids))).all())
        inner = (info & 1) == 1
        records = _follow(file, info[inner].astype(np.int64), records[parent[inner]], overflow)
        logp, bow = _log10(file, np.where(inner, 0, info)), np.zeros(len(info), np.float32)
        logp[inner], bow[inner] = _weights(file, body, records)
        rows = np.column_stack([rows[parent], ids[label]])
        builder.add_order([builder.locate(rows, logp, bow)])
        rows = rows[inner]
    return builder.finish()


def _follow(file: _Cursor, info: Index, parents: Index, overflow: Index) -> Index:
    records, far = parents + info // 2, info < 0
    slots = -info[far] // 2
    file.require((slots < len(overflow)).all())
    records[far] = overflow[slots] - 1
    return records


def _weights(file: _Cursor, body: Ids, records: Index) -> tuple[Singles, Singles]:
    file.require(((records >= 0) & (records < len(body) - 2)).all())
    return _log10(file, body[records]), _log10(file, body[records + 1])


def _log10(file: _Cursor, bits: Ids) -> Singles:
    values = bits.view(np.float32)
    file.require((values < 1e30).all(), "it holds a NaN")
    return (values.astype(np.float64) / LN10).astype(np.float32)
