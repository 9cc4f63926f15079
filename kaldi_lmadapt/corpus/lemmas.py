"""Lemmas, and the function words that carry no topic."""

from __future__ import annotations

from collections.abc import Iterable

from kaldi_lmadapt.base.errors import LmAdaptError

from . import normalize
from .options import AUTO_LANGUAGE

_CONTRACTIONS = ("n't", "'ll", "'re", "'ve", "'d", "'m")


def lemmas(words: Iterable[str], language: str) -> list[str]:
    """Each word's lemma, in lower case. Needs the ``lemmas`` extra."""
    try:
        import simplemma
        from simplemma.strategies.dictionaries.dictionary_factory import SUPPORTED_LANGUAGES
    except ImportError:
        remedy = "Install it with: pip install simplemma"
        raise LmAdaptError(f"lemmas need simplemma, which is not installed. {remedy}") from None
    if language == AUTO_LANGUAGE:
        words = list(words)
        language = normalize.guess_language(words)
        if language not in SUPPORTED_LANGUAGES:
            return [word.lower() for word in words]
    stems = (word.lower().removesuffix("'s" if language == "en" else "") or word for word in words)
    try:
        return [simplemma.lemmatize(stem, lang=language).lower() for stem in stems]
    except ValueError:
        cause = f"there are no lemmas for the language {language!r}"
        raise LmAdaptError(f"{cause}. Give --language a code such as en, de or fr.") from None


def content_lemmas(words: Iterable[str], language: str) -> dict[str, str]:
    """The lemma of each word that is not a function word. Only English ones are known."""
    from .normalize.language import ENGLISH_FUNCTION_WORDS

    words = sorted(set(words))
    found = dict(zip(words, lemmas(words, language), strict=True))
    if (normalize.guess_language(words) if language == AUTO_LANGUAGE else language) != "en":
        return found
    stop = set(ENGLISH_FUNCTION_WORDS)
    return {
        w: x for w, x in found.items() if x not in stop and not w.lower().endswith(_CONTRACTIONS)
    }
