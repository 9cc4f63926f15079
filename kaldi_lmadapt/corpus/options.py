"""How to read a user's text."""

from __future__ import annotations

from dataclasses import dataclass

# The names in the table of read/formats.py, which is too heavy for --help to import.
TEXT_FORMATS = (
    *("auto", "plain", "kaldi", "lhotse", "table", "trn", "stm", "ctm"),
    *("subtitles", "html", "markdown", "counts"),
)
AUTO_LANGUAGE = "auto"


@dataclass(frozen=True, kw_only=True)
class TextOptions:
    """Options for every text that a function reads.

    `format` is "auto", or one of the choices of ``--text-format``, such as "plain", "kaldi" or
    "lhotse", which stands for any manifest. Without an `encoding`, UTF-8, UTF-16 and
    Windows-1252 are told apart. `normalize` turns prose into the LM's kind of tokens, and spells
    numbers in `language`, which "auto" tells from the LM's words.
    `allow_oov` accepts a text that seems not to match the LM's words.
    """

    format: str = "auto"
    encoding: str | None = None
    normalize: bool = False
    language: str = AUTO_LANGUAGE
    allow_oov: bool = False


DEFAULT = TextOptions()
