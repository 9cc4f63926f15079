"""About how large an input is, without loading it.

The size is 0 where there is no telling, as for a pipe, or a file whose reader will report an error.
"""

from __future__ import annotations

import os
from contextlib import suppress
from pathlib import Path

from kaldi_lmadapt.base.errors import LmAdaptError
from kaldi_lmadapt.base.files.reading import PathLike, decompressed

from .grammars import lm_file
from .lm_formats import size_of_lm

# A larger claim is likelier to be a damaged header.
_MAX_NGRAMS_PER_BYTE = 2
_SAMPLE_BYTES = 1 << 24  # They show how well a file is compressed, in spite of reading ahead.


def ngrams_in(path: PathLike) -> int:
    """Those of an LM, or of a folder's LM. A text has none."""
    with suppress(LmAdaptError, OSError):
        file = lm_file(path)
        return min(size_of_lm(file), _MAX_NGRAMS_PER_BYTE * os.path.getsize(file))
    return 0


def text_bytes(path: PathLike) -> int:
    """The size of a file, or of the files that are read in a folder, once decompressed."""
    if not os.path.isdir(path):
        return _decompressed_size(path)
    from kaldi_lmadapt.corpus.read.prose_files import files_read_in

    with suppress(LmAdaptError, OSError):
        return sum(map(_decompressed_size, files_read_in(Path(path))))
    return 0


def _decompressed_size(path: PathLike) -> int:
    if os.path.isfile(path):
        with suppress(LmAdaptError, OSError), open(path, "rb") as raw:
            with decompressed(raw, path) as stream:
                sample = len(stream.read(_SAMPLE_BYTES))
            return sample * os.path.getsize(path) // max(raw.tell(), 1)
    return 0
