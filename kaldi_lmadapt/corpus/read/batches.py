"""Reading a text that may not fit in memory."""

from __future__ import annotations

import re
from collections.abc import Iterator

from kaldi_lmadapt.base.files.reading import PathLike
from kaldi_lmadapt.corpus.text import Text, tokenize

from .manifests import parse_manifest
from .sentences import blocks_of, open_sentences

_FIRST_FIELD = re.compile(rb"^[ \t]*\S+", re.MULTILINE)


def read_batches(path: PathLike, text_format: str, encoding: str | None) -> Iterator[Text]:
    """A few megabytes at a time, each batch with its own vocabulary and without recordings."""
    kind, blocks = open_sentences(path, text_format, encoding)
    if kind == "lhotse":
        blocks = blocks_of(utterance.text for utterance in parse_manifest(blocks, path))
    for block in blocks:
        text = tokenize([_FIRST_FIELD.sub(b"", block) if kind == "kaldi" else block], str(path))[0]
        if text.sentences:
            yield text
