import random

import pytest

from kaldi_lmadapt import text_of
from kaldi_lmadapt.base.compute.word_table import WordTable, split_words


@pytest.mark.parametrize("letters", ["ab", "abcdefgh", "éя語"])
def test_agrees_with_a_dict(letters):
    """Two letters give many long words with equal keys; the sizes make the table grow."""
    rng, table, numbers = random.Random(0), WordTable(), {}
    for size in (0, 1, 100, 5000, 5000):
        words = [
            "".join(rng.choices(letters, k=rng.choice([1, 7, 8, 9, 16, 24]))) for _ in range(size)
        ]
        block = split_words(" \t".join(words).encode() + b"\n")
        assert table.find(*block).tolist() == [*(numbers.get(word, -1) for word in words), -1]
        assert table.add(*block).tolist() == [
            *(numbers.setdefault(w, len(numbers)) for w in words),
            -1,
        ]
    assert table.words() == list(numbers)


def test_a_word_in_two_unicode_forms_is_one_word():
    text = text_of(["caf\u00e9 cafe\u0301 nai\u0308ve"])
    assert text.vocabulary.words[3:] == ["caf\u00e9", "nai\u0308ve"]
    assert text.word_counts().tolist() == [0, 0, 0, 2, 1]
