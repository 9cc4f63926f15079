"""Pronunciations for new words."""

from __future__ import annotations

import logging
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence

from kaldi_lmadapt.base.errors import LmAdaptError, first_few
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.g2p.lexicon import Lexicon, Phones, read_lexicon
from kaldi_lmadapt.g2p.pronouncer import Pronouncer
from kaldi_lmadapt.g2p.settings import DEFAULT_VARIANTS
from kaldi_lmadapt.g2p.user_files import read_overrides, read_words
from kaldi_lmadapt.vosk.folder import find_folder
from kaldi_lmadapt.vosk.lexicon import read_folder_lexicon

from .messages import public

log = logging.getLogger(__name__)

LexiconSource = PathLike | Mapping[str, str | Sequence[str | Sequence[str]]]


@public
def pronounce(
    lexicon: LexiconSource,
    words: PathLike | Iterable[str],
    *,
    overrides: PathLike | None = None,
    variants: int = DEFAULT_VARIANTS,
    encoding: str | None = None,
) -> dict[str, list[Phones]]:
    """Pronounce words in the phones of a lexicon, learning spelling to sound from it.

    Parameters
    ----------
    lexicon
        A lexicon file, a Kaldi dict or lang dir, or a Vosk model folder. Or a mapping from each
        word to its list of pronunciations, each a sequence of phones or a string of them.
    words
        A list of words, or the path of a file with one on each line. A word in capitals is
        likelier to be taken for an acronym.
    overrides
        A file of lines such as ``sql S IY K W AH L`` or ``nginx = engine x``. They take the place
        of guesses, and of the lexicon's own pronunciations.
    variants
        The most guesses for a word whose pronunciation is in doubt.
    encoding
        That of the files, if not UTF-8, UTF-16 or Windows-1252.

    Returns
    -------
    dict
        For each word, its pronunciations as tuples of phones, the best first. A word of the
        lexicon has all of the lexicon's. A word that cannot be pronounced is left out, with a
        warning; if that leaves none, `LmAdaptError` is raised.

    Examples
    --------
    >>> lexicon = {"cat": ["K AE T"], "tan": ["T AE N"], "nap": ["N AE P"]}
    >>> pronounce(lexicon, ["cat", "pan"])
    {'cat': [('K', 'AE', 'T')], 'pan': [('P', 'AE', 'N')]}
    """
    if variants < 1:
        raise LmAdaptError(f"--variants must be at least 1, not {variants}.")
    source = ""
    pronouncer = Pronouncer(load_lexicon(lexicon, encoding))
    if isinstance(words, str | os.PathLike):
        source, words = f" of {words}", read_words(words, encoding)
    if overrides is not None:
        pronouncer.override(read_overrides(overrides, pronouncer, encoding))

    result = pronouncer.pronounce_all(words, variants=variants)
    by_reason = defaultdict(list)
    for word, reason in result.refused.items():
        by_reason[reason].append(word)
    for reason, refused in by_reason.items():
        log.warning("no pronunciation for %s: %s", first_few(refused), reason)
    if result.refused and not result.found:
        raise LmAdaptError(
            f"no word{source} can be pronounced. Check that the lexicon is for their language, "
            "or give their pronunciations with --lexicon."
        )
    return result.found


def load_lexicon(source: LexiconSource, encoding: str | None = None) -> Lexicon:
    if isinstance(source, Mapping):
        return {word: _as_variants(variants) for word, variants in source.items()}
    if folder := find_folder(source):
        return read_folder_lexicon(folder)
    return read_lexicon(source, encoding)


def _as_variants(given: str | Sequence[str | Sequence[str]]) -> list[Phones]:
    variants = [given] if isinstance(given, str) else given
    return [tuple(each.split() if isinstance(each, str) else map(str, each)) for each in variants]
