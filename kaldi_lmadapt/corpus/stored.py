"""A text that is too large for memory, as tokens on disk."""

from __future__ import annotations

import tempfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kaldi_lmadapt.base.compute.arrays import Ids
from kaldi_lmadapt.base.errors import bad_file
from kaldi_lmadapt.base.progress import progress

from .text import Text
from .vocabulary import UNK, UNKNOWN_SPELLINGS, Vocabulary, vocabulary_of


@contextmanager
def scratch_folder() -> Iterator[Path]:
    """A folder in ``$TMPDIR`` that goes away afterwards."""
    try:
        with tempfile.TemporaryDirectory(prefix="lmadapt-") as name:
            yield Path(name)
    except BrokenPipeError:
        raise
    except OSError as error:
        cause = f"temporary files cannot be written ({error.strerror})"
        remedy = "Set TMPDIR to a disk with more room"
        raise bad_file(tempfile.gettempdir(), cause, remedy) from None


@dataclass(frozen=True, eq=False)
class StoredText:
    """Batches of sentences in a folder. The files number the words as they first came, and `ids`
    translates those numbers. `size` is the number of tokens.
    """

    folder: Path
    vocabulary: Vocabulary
    ids: Ids
    batches: int
    size: int

    @classmethod
    def from_batches(
        cls, folder: Path, batches: Iterable[Text], listed: Vocabulary | None
    ) -> StoredText:
        numbers: dict[str, int] = {}
        unknown, count, size = [], 0, 0
        for batch in progress(batches, "reading the text", "words", size=lambda each: each.words):
            words = batch.vocabulary.words
            ids = np.array([numbers.setdefault(word, len(numbers)) for word in words], np.int32)
            unknown += [batch.vocabulary.unknown] * bool((batch.tokens == UNK).any())
            (folder / f"tokens.{count}").write_bytes(ids[batch.tokens].tobytes())
            (folder / f"groups.{count}").write_bytes(batch.groups.astype(np.int32).tobytes())
            count, size = count + 1, size + len(batch.tokens)
        listed = listed and listed.without_unused_nonterminals(numbers)
        vocabulary = listed or vocabulary_of(
            word for word in numbers if word not in UNKNOWN_SPELLINGS or word in unknown
        )
        return cls(folder, vocabulary, vocabulary.ids(list(numbers)), count, size)

    def batch(self, number: int) -> Text:
        tokens, groups = (
            np.fromfile(self.folder / f"{name}.{number}", np.int32) for name in ("tokens", "groups")
        )
        return Text(self.vocabulary, self.ids[tokens], groups)

    def __len__(self) -> int:
        return self.batches

    def __iter__(self) -> Iterator[Text]:
        return map(self.batch, range(self.batches))
