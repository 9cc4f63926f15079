"""Telling at the start whether a job will fit, and holding it to ``--memory``."""

from __future__ import annotations

import logging
import os
import shutil
from collections.abc import Iterable
from typing import NamedTuple

from kaldi_lmadapt.base.errors import LmAdaptError, bad_file
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.base.memory import in_units, room

from .models import size_of_lm

log = logging.getLogger(__name__)

_MEGABYTE = 1 << 20
_PROGRAM = 250 * _MEGABYTE  # With its compiled kernels and a large vocabulary.
_LEAST_LIMIT = 500 * _MEGABYTE  # Compiling the kernels of a first run takes most of this.
# With less, the n-grams that are looked up at random are unmapped all the time, and a job crawls.
_LEAST_BYTES_PER_NGRAM = 8
_SURE_SHARE = 0.7  # A job takes at least this share of its estimate, whatever the model's order.
# A larger claim is likelier to be a damaged header, which the reader will report.
_MOST_NGRAMS_PER_BYTE = 2


class Appetite(NamedTuple):
    """A job's peak memory, in bytes: for each n-gram of its LMs, and for each byte of its text."""

    per_ngram: float
    per_text_byte: float = 0.0


# From the 4-grams of docs/speed.md.
APPETITES = {
    "auto": Appetite(35, 150),
    "adapt": Appetite(35, 40),
    "mix": Appetite(33),
    "prune": Appetite(35),
    "first-pass": Appetite(35),
    "compile": Appetite(60),
}


def plan_memory(
    job: str, limit: int | None, lms: Iterable[PathLike], texts: Iterable[PathLike] = ()
) -> None:
    """Stop if the job cannot fit. With a `limit`, hold the process to it from now on."""
    ngrams = sum(min(size_of_lm(lm), _MOST_NGRAMS_PER_BYTE * _file_size(lm)) for lm in lms)
    appetite = APPETITES[job]
    arrays = appetite.per_ngram * ngrams + appetite.per_text_byte * sum(map(_file_size, texts))
    least = max(_LEAST_LIMIT, _PROGRAM + _LEAST_BYTES_PER_NGRAM * ngrams)
    if limit is None:
        _check_room(_PROGRAM + arrays, least, ngrams)
    else:
        _hold_to(limit, least, arrays, ngrams)


def _file_size(path: PathLike) -> int:
    return os.path.getsize(path) if os.path.isfile(path) else 0


def _check_room(need: float, least: int, ngrams: int) -> None:
    most, free = room()
    if need <= free:
        return
    cause = f"with {ngrams:,} n-grams, this job needs about {in_units(need)} of memory"
    remedy = f"Add --memory {in_units(max(least, _SURE_SHARE * free))} to work from a scratch file"
    if _SURE_SHARE * need > most:
        remedy = remedy if least < most else f"Even --memory would need {in_units(least)}"
        raise LmAdaptError(f"{cause}, and can have only {in_units(most)}. {remedy}.")
    log.warning("%s, and only %s is free. %s", cause, in_units(free), remedy)


def _hold_to(limit: int, least: int, arrays: float, ngrams: int) -> None:
    from kaldi_lmadapt.base.compute.scratch import keep_within

    if limit < least:
        cause = f"--memory is too small for the program and {ngrams:,} n-grams"
        raise LmAdaptError(f"{cause}. Give {in_units(least)} or more.")
    if limit > (most := room().most):
        log.warning("--memory is more than the %s that this job can have", in_units(most))
    folder = keep_within(limit)
    if _SURE_SHARE * (arrays - limit) > (free := shutil.disk_usage(folder).free):
        cause = f"the scratch file needs about {in_units(arrays)}, and {in_units(free)} is free"
        raise bad_file(folder, cause, "Set TMPDIR to a disk with more room")
