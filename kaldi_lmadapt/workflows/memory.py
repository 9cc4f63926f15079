"""Telling at the start whether a job will fit, and holding it to ``--memory``."""

from __future__ import annotations

import logging
import shutil
import sys
from collections.abc import Iterable
from typing import NamedTuple

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.memory import address_limit, in_units, room
from kaldi_lmadapt.inputs.sizes import ngrams_in, text_bytes

log = logging.getLogger(__name__)


_MEGABYTE = 1 << 20
_PROGRAM_BYTES = 250 * _MEGABYTE  # With its compiled kernels and a large vocabulary.
_MIN_LIMIT = 500 * _MEGABYTE  # Compiling the kernels of a first run takes most of this.
# With less, the n-grams that are looked up at random are unmapped all the time, and a job crawls.
_MIN_BYTES_PER_NGRAM = 8
# A job takes at least this share of its estimate, whatever the model's order.
_MIN_SHARE_OF_ESTIMATE = 0.7
# A text that is given as a source counts as its LM. Only its best 8 million tokens are kept.
_NGRAMS_PER_BYTE, _MOST_SOURCE_BYTES = 0.1, 45 * _MEGABYTE
# Selecting from a source, and adapting to it, take one source at a time but touch all of it.
_MIN_BYTES_PER_SOURCE_BYTE = 12
# auto adds class n-grams, up to a bound, and has each source's pruned LM in all its models.
_CLASS_BYTES_PER_TEXT_BYTE, _MOST_CLASS_BYTES = 110, 400 * _MEGABYTE
_BYTES_PER_TUNED_NGRAM, _MOST_TUNED_NGRAMS = 250, 2_500_000


class MemoryEstimate(NamedTuple):
    """A job's peak memory, in bytes: for each n-gram of its LMs, and for each byte of its text.

    A job that `tunes` as `auto` does needs more.
    """

    per_ngram: float
    per_text_byte: float = 0.0
    tunes: bool = False


# From the 4-grams of docs/speed.md.
MEMORY_ESTIMATES = {
    "auto": MemoryEstimate(30, 40, tunes=True),
    "adapt": MemoryEstimate(35, 40),
    "mix": MemoryEstimate(33),
    "prune": MemoryEstimate(35),
    "first-pass": MemoryEstimate(35),
    "compile": MemoryEstimate(25),
}


class _Need(NamedTuple):
    """The `arrays` of a job with so many `ngrams`, and the `least` limit that it can work in.

    A file's size says little about the text in it, so only the `certain` part stops a job.
    """

    ngrams: int
    arrays: float
    certain: float
    least: int


def plan_memory(
    job: str,
    limit: int | None,
    lms: Iterable[PathLike],
    texts: Iterable[PathLike] = (),
    sources: Iterable[PathLike] = (),
) -> None:
    """Stop if the job cannot fit. With a `limit`, hold the process to it from now on."""
    need = _need(MEMORY_ESTIMATES[job], lms, texts, dict.fromkeys(sources))
    if limit is None:
        _check_free_memory(need)
    else:
        _limit_memory(limit, need)


def _need(
    estimate: MemoryEstimate,
    lms: Iterable[PathLike],
    texts: Iterable[PathLike],
    sources: Iterable[PathLike],
) -> _Need:
    listed, of_sources = sum(map(ngrams_in, lms)), []
    ngrams = listed
    for source in sources:
        own = ngrams_in(source)
        listed += own
        of_sources.append(
            own or int(_NGRAMS_PER_BYTE * min(text_bytes(source), _MOST_SOURCE_BYTES))
        )
    ngrams += sum(of_sources)
    text, largest = sum(map(text_bytes, texts)), max(of_sources, default=0)
    arrays = estimate.per_ngram * ngrams + estimate.per_text_byte * text
    if estimate.tunes:
        clustered = text + largest / _NGRAMS_PER_BYTE
        arrays += min(_CLASS_BYTES_PER_TEXT_BYTE * clustered, _MOST_CLASS_BYTES)
        arrays += _BYTES_PER_TUNED_NGRAM * sum(min(each, _MOST_TUNED_NGRAMS) for each in of_sources)
    of_largest = _MIN_BYTES_PER_SOURCE_BYTE * min(largest / _NGRAMS_PER_BYTE, _MOST_SOURCE_BYTES)
    least = max(_MIN_LIMIT, _PROGRAM_BYTES + _MIN_BYTES_PER_NGRAM * ngrams) + int(of_largest)
    return _Need(ngrams, arrays, estimate.per_ngram * listed, least)


def _check_free_memory(need: _Need) -> None:
    (most, free), whole = room(), _PROGRAM_BYTES + need.arrays
    if whole <= free:
        return
    cause = f"with {need.ngrams:,} n-grams, this job needs about {in_units(whole)} of memory"
    limit = max(need.least, _MIN_SHARE_OF_ESTIMATE * free)
    if address_limit() is not None:
        remedy = "Raise ulimit -v, or lift it and add --memory, which cannot work under it"
    elif sys.platform != "linux":
        remedy = "Close other programs, or run it on Linux with --memory"
    elif need.least < most:
        remedy = f"Add --memory {in_units(limit)} to work from a scratch file"
    else:
        remedy = f"Even --memory would need {in_units(need.least)}"
    if _MIN_SHARE_OF_ESTIMATE * (_PROGRAM_BYTES + need.certain) > most:
        raise LmAdaptError(f"{cause}, and can have only {in_units(most)}. {remedy}.")
    log.warning("%s, and only %s is free. %s", cause, in_units(free), remedy)


def _limit_memory(limit: int, need: _Need) -> None:
    from kaldi_lmadapt.base.compute.scratch import keep_within

    if limit < need.least:
        cause = f"--memory is too small for the program and {need.ngrams:,} n-grams"
        raise LmAdaptError(f"{cause}. Give {in_units(need.least)} or more.")
    if limit > (most := room().most):
        log.warning("--memory is more than the %s that this job can have", in_units(most))
    folder = keep_within(limit)
    if _MIN_SHARE_OF_ESTIMATE * (need.certain - limit) > (free := shutil.disk_usage(folder).free):
        cause = (
            f"the scratch file needs about {in_units(need.arrays)}, and {in_units(free)} is free"
        )
        raise bad_file(folder, cause, "Set TMPDIR to a disk with more room")
