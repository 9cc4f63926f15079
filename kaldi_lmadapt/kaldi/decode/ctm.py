"""Reading CTM files: an utterance, a channel, two times, a word and perhaps a confidence."""

from __future__ import annotations

import math
from pathlib import Path

from kaldi_lmadapt.base.errors import bad_file, excerpt
from kaldi_lmadapt.base.files.reading import PathLike, typed_lines


def is_ctm(path: PathLike) -> bool:
    """Kaldi's scripts name one ``ctm`` or ``*.ctm``."""
    return Path(path).name.lower().removesuffix(".gz").rpartition(".")[2] == "ctm"


def read_ctm(path: PathLike, encoding: str | None) -> dict[str, list[tuple[str, float]]]:
    """Each utterance's words and their confidences, which default to 1."""
    utterances: dict[str, list[tuple[str, float]]] = {}
    for number, line in typed_lines(path, encoding):
        if line.startswith(";;"):
            continue
        fields = line.split()
        try:
            confidence = float(fields[5]) if len(fields) > 5 else 1.0
        except ValueError:
            confidence = math.nan
        if len(fields) < 5 or not 0 <= confidence <= 1:
            cause = f"expected a CTM line with a confidence from 0 to 1, found {excerpt(line)}"
            raise bad_file(path, cause, "Write it with lmadapt ctm", line=number)
        utterances.setdefault(fields[0], []).append((fields[4], confidence))
    if not utterances:
        raise bad_file(path, "it is empty: there are no words", "Write it with lmadapt ctm")
    return utterances
