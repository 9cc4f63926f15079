"""Reading ARPA files, in the dialect of any toolkit. Blocks of lines are parsed on threads."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import chain, groupby
from typing import TypeVar

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Bytes, Singles, spans
from kaldi_lmadapt.base.compute.kernels import kernel
from kaldi_lmadapt.base.compute.scanning import NEWLINE, SPACE, scan_number, skip_blanks
from kaldi_lmadapt.base.compute.threads import ordered_map
from kaldi_lmadapt.base.compute.word_table import Spans, WordTable, scan_word, split_words
from kaldi_lmadapt.base.errors import LmAdaptError, bad_file, excerpt
from kaldi_lmadapt.base.files.container import unpack_strings
from kaldi_lmadapt.base.files.reading import PathLike, first_bytes, line_blocks
from kaldi_lmadapt.base.progress import progress
from kaldi_lmadapt.corpus.vocabulary import Vocabulary
from kaldi_lmadapt.ngram.defects import Defects
from kaldi_lmadapt.ngram.model import BackoffModel
from kaldi_lmadapt.ngram.trie import MAX_ORDER

from .builder import Batch, ModelBuilder
from .ngram_filter import NgramFilter

MAX_NGRAMS = 1 << 40

_Result = TypeVar("_Result")
_FilterFor = Callable[[Vocabulary], NgramFilter] | None

_DATA = re.compile(rb"^[ \t]*\\data\\[ \t]*\n", re.MULTILINE | re.IGNORECASE)
_COUNT = re.compile(rb"ngram\s*(\d{1,9})\s*=\s*(\d{1,40})", re.IGNORECASE)
_HEADING = re.compile(rb"\\(?:(\d{1,9})\s*-\s*grams?\s*:?|end\\)", re.IGNORECASE)
_HEADER, _END = 0, -1
_BAD_NUMBER, _TOO_FEW, _TOO_MANY = 1, 2, 3
_MARKERS = [("<s>", "</s>"), ("<S>", "</S>"), ("!ENTER", "!EXIT"), ("SENT_START", "SENT_END")]
_AGAIN = "Copy or make the file again"
_HEADER_BYTES = 1 << 14


def read_arpa(path: PathLike, defects: Defects, filter_for: _FilterFor = None) -> BackoffModel:
    """Read a model; what was repaired is added to `defects`.

    `filter_for` is called once the words are known. Only the n-grams that pass its filter are kept,
    and the result is then good for nothing but scoring those.
    """
    return _Reader(path, defects, filter_for).read()


def declared_size(path: PathLike) -> int:
    """The number of n-grams in an ARPA's header; 0 for a pipe, or if there is none to be seen."""
    start = first_bytes(path, _HEADER_BYTES).partition(b"-grams")[0]
    return sum(int(count) for _, count in _COUNT.findall(start))


def _markers_among(words: set[str]) -> tuple[str, str]:
    """A file that was put in capitals, or comes from HTK, has its own sentence markers."""
    usual, *others = _MARKERS
    found = (pair for pair in others if words.issuperset(pair) and words.isdisjoint(usual))
    return next(found, usual)


@dataclass(frozen=True)
class _Parsed:
    """The n-grams of a block, up to its first bad line."""

    words: Spans
    logp: Singles
    bow: Singles
    lines: int
    problem: int


class _Reader:
    def __init__(self, path: PathLike, defects: Defects, filter_for: _FilterFor) -> None:
        self._path, self._defects, self._filter_for = path, defects, filter_for
        self._filter: NgramFilter | None = None
        self._line = 1  # The number of the next line to be consumed.
        self._declared: dict[int, int] = {}
        self._found: dict[int, int] = {}
        self._reported = 0
        self._unended = False
        self._table = WordTable()

    def read(self) -> BackoffModel:
        lines = line_blocks(self._path, unended=self._note_unended, small=True)
        blocks = progress(
            lines,
            f"reading {self._path}",
            "n-grams",
            total=declared_size(self._path) or None,
            size=lambda block: self._newly_found(),
        )
        builder, ended = None, False
        for (_, order), group in groupby(_sections(self._after_preamble(blocks)), lambda p: p[0]):
            pieces = (block for _, block in group)
            if order == _HEADER and not self._declared:
                self._read_header(pieces)
                continue
            if order == _END:
                ended = True
                for _ in blocks:  # Reading to the end is what checks a gzip file's checksum.
                    pass
                break
            if order not in self._declared or order <= max(self._found, default=0):
                cause = f"the section of {order}-grams is out of order or not in the header"
                raise self._error(cause, "List each order once, from the unigrams up")
            self._line += 1
            if order == 1:
                builder = self._read_unigrams(pieces)
            elif builder is not None:
                for _ in range(max(self._found) + 1, order):
                    builder.add_order([])
                self._read_ngrams(builder, order, pieces)
        self._check_counts(ended)
        if builder is None or not self._found.get(1):
            raise self._error("the model has no unigrams", _AGAIN)
        return builder.finish(whole=self._filter is None)

    def _newly_found(self) -> int:
        before, self._reported = self._reported, sum(self._found.values())
        return self._reported - before

    def _note_unended(self) -> None:
        self._unended = True

    def _after_preamble(self, blocks: Iterable[bytes]) -> Iterator[bytes]:
        blocks, first = iter(blocks), None
        for block in blocks:
            first = first or block.strip()[:200].split(b"\n")[0]
            if first in (b"iARPA", b"qARPA"):
                cause = "this is IRSTLM's own format, not ARPA"
                raise bad_file(self._path, cause, "Convert it with compile-lm --text=yes")
            if found := _DATA.search(block):
                self._line += block.count(b"\n", 0, found.end())
                return chain([block[found.end() :]], blocks)
            self._line += block.count(b"\n")
            if b"\0" in block:
                cause = "expected an ARPA language model, found binary data"
                remedy = "Give the ARPA file: SRILM's binaries are not read, nor any from a pipe"
                raise bad_file(self._path, cause, remedy)
        if not first:
            raise bad_file(self._path, "expected an ARPA language model, but it is empty", _AGAIN)
        cause = f"expected an ARPA language model, found text ({excerpt(first)}) with no \\data\\"
        raise bad_file(self._path, cause, "Are the arguments swapped? See --help for their order")

    def _read_header(self, pieces: Iterable[bytes]) -> None:
        for line in (line.strip() for block in pieces for line in block.split(b"\n")[:-1]):
            if found := _COUNT.fullmatch(line):
                order, count = int(found[1]), int(found[2])
                if not 1 <= order <= MAX_ORDER or count > MAX_NGRAMS:
                    cause = f"{excerpt(line)} is past the limits (order {MAX_ORDER}, 2^40 n-grams)"
                    raise self._error(cause, "Check the header")
                self._declared[order] = count
            elif line and not line.startswith(b"#"):
                if self._unended:
                    raise self._error(
                        f"the file is truncated, or {excerpt(line)} is damaged", _AGAIN
                    )
                cause = f"expected 'ngram N=COUNT' or '\\1-grams:', found {excerpt(line)}"
                raise self._error(cause, "Check the header")
            self._line += 1

    def _read_unigrams(self, pieces: Iterable[bytes]) -> ModelBuilder:
        def words_of(block: bytes, parsed: _Parsed) -> tuple[list[str], Singles, Singles]:
            starts, ends = parsed.words.T[1:]
            letters = np.frombuffer(block, np.uint8)[spans(starts, ends - starts + 1)]
            letters[letters <= SPACE] = NEWLINE  # The byte after each word.
            return unpack_strings(letters), parsed.logp, parsed.bow

        words, logp, bow = zip(*self._parse_all(pieces, 1, words_of), strict=True)
        weights = np.concatenate(logp), np.concatenate(bow)
        unigrams = list(chain(*words))
        markers = _markers_among(set(unigrams))
        if markers != _MARKERS[0]:
            self._defects.add("marker-spelling", 2, " and ".join(markers))
            usual = dict(zip(markers, _MARKERS[0], strict=True))
            unigrams = [usual.get(word, word) for word in unigrams]
        builder = ModelBuilder(unigrams, *weights, self._defects)
        spellings = builder.vocabulary.encoded[0].tobytes().removeprefix(b"<s> </s>")
        self._table.add(*split_words(" ".join(markers).encode() + spellings + b"\n"))
        if self._filter_for and all(self._declared.values()):  # An empty order changes the rest.
            self._filter = self._filter_for(builder.vocabulary)
        return builder

    def _read_ngrams(self, builder: ModelBuilder, order: int, pieces: Iterable[bytes]) -> None:
        def locate(block: bytes, parsed: _Parsed) -> Batch:
            rows = self._table.find(np.frombuffer(block, np.uint8), parsed.words)
            rows, logp, bow = rows.reshape(-1, order), parsed.logp, parsed.bow
            if self._filter is not None:
                wanted = self._filter.passes(rows)
                rows, logp, bow = rows[wanted], logp[wanted], bow[wanted]
            return builder.locate(rows, logp, bow)

        expected = self._declared[order] if self._filter is None else 0
        builder.add_order(self._parse_all(pieces, order, locate), expected)

    def _parse_all(
        self, pieces: Iterable[bytes], order: int, then: Callable[[bytes, _Parsed], _Result]
    ) -> Iterator[_Result]:
        def work(block: bytes) -> tuple[bytes, _Parsed, _Result]:
            parsed = _parse_block(block, order)
            return block, parsed, then(block, parsed)

        self._found[order] = 0
        for block, parsed, result in ordered_map(work, pieces):
            self._line += parsed.lines
            if parsed.problem:
                raise self._bad_line(order, parsed.problem, block.split(b"\n")[parsed.lines :])
            self._found[order] += len(parsed.logp)
            yield result

    def _bad_line(self, order: int, problem: int, lines: list[bytes]) -> LmAdaptError:
        found = excerpt(lines[0])
        if problem == _BAD_NUMBER and re.search(rb"(^|\s)[-+]?(nan|1\.#[QI]N)", lines[0], re.I):
            return self._error(f"{found} holds a NaN (not a number)", "Estimate the model again")
        if self._unended and len(lines) == 2:
            return self._error(f"the file is truncated, or its line {found} is damaged", _AGAIN)
        cause = f"expected a log-probability, {order} word(s) and at most a back-off weight"
        return self._error(f"{cause}, but found {found}", "Correct or delete the line")

    def _check_counts(self, ended: bool) -> None:
        self._line -= not ended
        if not ended and self._unended:
            raise self._error("the file is truncated in this line, with no \\end\\", _AGAIN)
        for order, declared in self._declared.items():
            found = self._found.get(order, 0)
            sizes = f"{declared:,} {order}-grams declared, {found:,} found"
            if not ended and found < declared:
                raise self._error(f"the file is truncated, with no \\end\\: {sizes}", _AGAIN)
            if declared > 100 * found + 1000 or (declared and order not in self._found):
                raise self._error(f"the header does not belong to this model: {sizes}", _AGAIN)
            self._defects.add("header", found != declared, sizes)
        self._defects.add("no-end", not ended)

    def _error(self, cause: str, remedy: str) -> LmAdaptError:
        return bad_file(self._path, cause, remedy, line=self._line)


def _sections(blocks: Iterable[bytes]) -> Iterator[tuple[tuple[int, int], bytes]]:
    """Cut blocks at headings, and label each piece with its section's number and order."""
    section = (0, _HEADER)
    for block in blocks:
        start, at = 0, block.find(b"\\")
        while at >= 0:
            low, high = block.rfind(b"\n", 0, at) + 1, block.index(b"\n", at) + 1
            if heading := _HEADING.fullmatch(block[low:high].strip()):
                yield section, block[start:low]
                start, section = high, (section[0] + 1, int(heading[1]) if heading[1] else _END)
                yield section, b""
            at = block.find(b"\\", high)
        yield section, block[start:]


def _parse_block(block: bytes, order: int) -> _Parsed:
    most = len(block) // (2 * order + 2) + 1
    words, (logp, bow) = np.empty((most * order, 3), np.int64), np.empty((2, most), np.float32)
    size, lines, problem = _parse(np.frombuffer(block, np.uint8), order, words, logp, bow)
    return _Parsed(words[: size * order], logp[:size].copy(), bow[:size].copy(), lines, problem)


@kernel
def _parse(
    data: Bytes, order: int, words: Spans, logp: Singles, bow: Singles
) -> tuple[int, int, int]:
    at = size = lines = field = 0
    while at < len(data):
        at = skip_blanks(data, at)
        if field == 0 and data[at] == 35:  # A comment.
            while data[at] != NEWLINE:
                at += 1
        if data[at] == NEWLINE:
            if 0 < field <= order:
                return size, lines, _TOO_FEW
            size += field > 0
            at, lines, field = at + 1, lines + 1, 0
            continue
        if field == 0 or field == order + 1:
            at, value = scan_number(data, at, order > 0)
            if not value < 1e30 or data[at] > SPACE:
                return size, lines, _BAD_NUMBER
            if field == 0:
                logp[size], bow[size] = value, 0.0
            else:
                bow[size] = value
        elif field <= order:
            at = scan_word(data, at, words, size * order + field - 1)
        else:
            return size, lines, _TOO_MANY
        field += 1
    return size, lines, 0
