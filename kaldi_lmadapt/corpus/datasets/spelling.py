"""Spelling each corpus's transcripts as its Kaldi recipe does, so that they fit its lexicon."""

from __future__ import annotations

import re
from collections.abc import Mapping

_AMI_PUNCTUATION = re.compile(r"[.,?!:]+")
_WSJ_UNSPOKEN = re.compile(r"\[<\w+\]|\[\w+>\]|.*\[\w+/\]|.*\[/\w+\]|~|\.")
_WSJ_RESPELLED = {"%PERCENT": "PERCENT", ".POINT": "POINT", "--DASH": "-DASH"}
_SWBD_UNSPOKEN = re.compile(r"\[silence\]|<[be]_aside>", re.IGNORECASE)
_SWBD_MARKUP = [
    (re.compile(pattern, re.IGNORECASE), replacement)
    for pattern, replacement in (
        (r"^\[laughter-(?P<word>.+)\](?P<cut>-?)$", r"\g<word>\g<cut>"),
        (r"^\[(?P<said>.+)/.+\](?P<cut>-?)$", r"\g<said>\g<cut>"),
        (r"^-?\[[^\[\]]+\](?=.)", "-"),  # The start of a word was not spoken,
        (r"(?<=.)\[[^\[\]]+\]-?$", "-"),  # or its end,
        (r"(?<=[a-z])\[[^\[\]]+\](?=[a-z])", "-"),  # or its middle.
        (r"^\{(?P<coined>.+)\}$", r"\g<coined>"),
        (r"_\d", ""),  # The number of a pronunciation.
    )
]


def ami(text: str) -> str:
    """Upper case, without punctuation or hyphens, and ``X. M. L.`` for ``X_M_L_``."""
    words = [word for word in text.upper().split() if not _AMI_PUNCTUATION.fullmatch(word)]
    spaced = re.sub(r"[-,.?!]", " ", " ".join(words)).replace("_", ". ")
    return " ".join(spaced.split()).replace("MM HMM", "MM-HMM").replace("UH HUH", "UH-HUH")


def switchboard(text: str, acronyms: Mapping[str, str]) -> str:
    """Lower case, with what was said in place of the markup, and acronyms as in the lexicon."""
    words = _SWBD_UNSPOKEN.sub(" ", text).split()
    for pattern, replacement in _SWBD_MARKUP:
        words = [word if word.isalpha() else pattern.sub(replacement, word) for word in words]
    letter = [False, *(len(word) == 1 and word.isupper() for word in words), False]

    def spelled(place: int, word: str) -> str:
        pronoun = word == "i" or (word == "I" and not letter[place] and not letter[place + 2])
        return word if pronoun else acronyms.get(word, word)

    return " ".join(spelled(*pair) for pair in enumerate(words)).lower()


def eval2000(text: str, acronyms: Mapping[str, str]) -> str:
    """As `switchboard`, without the tags, noises and punctuation of the CallHome transcripts."""
    text = re.sub(r'<(?:"[^"]*"|[^<>"])*>|\{[^{}]*\}|\[\[[^\]]*\]\]|\[/[^\]]*\]', " ", text)
    text = re.sub(r"[(),?!*%&+]|--|//|\.(?!\S)", " ", text)
    return switchboard(text, acronyms)


def wsj(text: str) -> str:
    """Upper case, with ``<NOISE>`` for noises. What Kaldi has prepared passes unchanged."""
    words = []
    for word in text.upper().replace("\\", "").split():
        if _WSJ_UNSPOKEN.fullmatch(word):
            continue
        if re.search(r"\[\w+\]", word):
            word = "<NOISE>"
        elif re.fullmatch(r"<[\w']+>", word) and word not in ("<NOISE>", "<SPOKEN_NOISE>", "<UNK>"):
            word = word[1:-1]  # Spoken, and then taken back.
        words.append(_WSJ_RESPELLED.get(word, word))
    return " ".join(words)
