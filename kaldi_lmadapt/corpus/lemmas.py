"""Lemmas, and the function words that carry no topic."""

from __future__ import annotations

from collections.abc import Iterable

from kaldi_lmadapt.base.errors import LmAdaptError

_ENGLISH_FUNCTION_WORDS = """
    a about above across after against all along also although among an and another any anyone
    anything around as at be because before behind below between both but by can cannot could
    despite do down during each either every everyone everything few for from have he her here
    hers herself him himself his how however i if in into it its itself just many may me might
    mine more most much must my myself near neither no nor not nothing now of off on only onto or
    other our ours out over own per shall she should since so some someone something such than
    that the their theirs them themselves then there these they this those though through to too
    toward towards under unless until up upon us very we what when where whether which while who
    whom whose why will with within without would yet you your yours yourself
    ah er hmm huh mm oh okay uh um yeah yes
"""
_CONTRACTIONS = ("n't", "'ll", "'re", "'ve", "'d", "'m")


def lemmas(words: Iterable[str], language: str) -> list[str]:
    """Each word's lemma, in lower case. Needs the ``lemmas`` extra."""
    try:
        import simplemma
    except ImportError:
        remedy = "Install it with: pip install simplemma"
        raise LmAdaptError(f"lemmas need simplemma, which is not installed. {remedy}") from None
    stems = (word.lower().removesuffix("'s" if language == "en" else "") or word for word in words)
    try:
        return [simplemma.lemmatize(stem, lang=language).lower() for stem in stems]
    except ValueError:
        cause = f"there are no lemmas for the language {language!r}"
        raise LmAdaptError(f"{cause}. Give --language a code such as en, de or fr.") from None


def content_lemmas(words: Iterable[str], language: str) -> dict[str, str]:
    """The lemma of each word that is not a function word. Only English ones are known."""
    words = sorted(set(words))
    found = dict(zip(words, lemmas(words, language), strict=True))
    if language != "en":
        return found
    stop = set(_ENGLISH_FUNCTION_WORDS.split())
    return {
        w: x for w, x in found.items() if x not in stop and not w.lower().endswith(_CONTRACTIONS)
    }
