"""Words to take out of a model: reading their lists, and finding them in its spelling."""

from __future__ import annotations

import logging
import os
from collections.abc import Collection, Iterable, Sequence

from kaldi_lmadapt.adapt.methods.boost import Phrases
from kaldi_lmadapt.base.errors import LmAdaptError, first_few
from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus import normalize
from kaldi_lmadapt.corpus.options import TextOptions
from kaldi_lmadapt.corpus.text import Text
from kaldi_lmadapt.corpus.vocabulary import FIRST_WORD, Vocabulary, is_reserved

from .phrases import written_phrases

log = logging.getLogger(__name__)

RemovalSource = PathLike | Iterable[PathLike]


def read_removals(source: RemovalSource, reading: TextOptions) -> list[str]:
    """The entries as they are written. Lists are those of ``--boost``, whose factors are idle."""
    if reading.tokens is not None:
        cause = "--remove cannot take words out of a subword LM, whose tokens serve many words"
        raise LmAdaptError(f"{cause}. Make them rarer with --boost and a factor such as 0.001.")
    if isinstance(source, str | os.PathLike):
        return list(written_phrases(source, reading))
    entries: list[str] = []
    for each in source:
        entries += [str(each).strip()] if is_word(each) else written_phrases(each, reading)
    return list(dict.fromkeys(entries))


def is_word(entry: PathLike) -> bool:
    """In a collection, "text" is a word even beside a file of that name."""
    return isinstance(entry, str) and (entry.isalpha() or not os.path.isfile(entry))


def spelled_as_in(
    entries: Sequence[str], vocabulary: Vocabulary, reading: TextOptions
) -> dict[str, str]:
    """The vocabulary's word for each entry that has one.

    An entry is never split or stripped as prose is: "a$$" would take out "a", and "69" "nine".
    """
    spelled = normalize.Normalizer(vocabulary, reading.language).spelled
    words = [entry for entry in entries if len(entry.split()) == 1]
    ids = vocabulary.ids(words, -1)
    ids[ids < 0] = vocabulary.ids([spelled(words[n]) for n in (ids < 0).nonzero()[0]], -1)
    found = zip(words, ids.tolist(), strict=True)
    return {entry: vocabulary.words[number] for entry, number in found if number >= 0}


def words_to_remove(
    entries: Sequence[str], vocabulary: Vocabulary, reading: TextOptions
) -> list[str]:
    """The vocabulary's words among the entries, in its order. The log accounts for the others."""
    found, special = spelled_as_in(entries, vocabulary, reading), vocabulary.words[:FIRST_WORD]
    words = sorted(set(found.values()).difference(special))
    if words and len(words) == len(vocabulary) - FIRST_WORD:
        raise LmAdaptError("--remove lists every word of the LM. Check that it is the right list.")

    reserved = {entry for entry in entries if is_reserved(entry) or found.get(entry) in special}
    missing = [entry for entry in entries if entry not in found and entry not in reserved]
    changed = [f"{e} as {word}" for e, word in found.items() if e != word and e not in reserved]
    _report("symbols that are not words, and stay", sorted(reserved))
    _report(
        "entries of several words, which stay (a --boost factor below 1 makes a phrase rarer)",
        [repr(entry) for entry in missing if len(entry.split()) > 1],
    )
    _report("words that are not in the LM", [e for e in missing if len(e.split()) == 1])
    _report("words that are read in the LM's spelling", changed, logging.INFO)
    _report("words that stay in another letter case", _in_other_cases(words, vocabulary))
    return words


def _in_other_cases(words: Collection[str], vocabulary: Vocabulary) -> list[str]:
    """A list may be meant for "Damn" as well as for "damn", but not for "Bill" as for "bill"."""
    removed, folded = set(words), {word.casefold() for word in words}
    return [word for word in vocabulary.words if word not in removed and word.casefold() in folded]


def warn_if_in_text(words: Sequence[str], text: Text) -> None:
    """Removal wins over the text, which still teaches the n-grams around these words."""
    counts = text.word_counts()
    ids = text.vocabulary.ids(words, -1).tolist()
    said = [(int(counts[n]), word) for n, word in zip(ids, words, strict=True) if n >= 0]
    said.sort(key=lambda pair: -pair[0])
    _report(
        "words that are removed although TEXT has them so many times",
        [f"{word} ({count:,})" for count, word in said if count],
    )


def phrases_without(phrases: Phrases, words: Collection[str], vocabulary: Vocabulary) -> Phrases:
    """Removal wins over ``--boost`` too."""
    removed = set(vocabulary.ids(list(words), -1).tolist()) - {-1}
    kept = {p: f for p, f in phrases.items() if removed.isdisjoint(vocabulary.ids(p, -1).tolist())}
    lost = [repr(" ".join(phrase)) for phrase in phrases if phrase not in kept]
    _report("phrases of --boost that have a removed word, and are not boosted", lost)
    return kept


def _report(what: str, items: list[str], level: int = logging.WARNING) -> None:
    if items:
        log.log(level, "--remove: %s: %s", what, first_few(items))
