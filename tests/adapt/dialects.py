"""Made-up domains: each has its own word frequencies and its own favourite continuations."""

import random
from itertools import accumulate

from kaldi_lmadapt import text_of, train_lm

WORDS = [f"w{a}{b}" for a in "abcdefghijkl" for b in "abcdefghijklmnop"]
_RANKS = list(accumulate(1 / rank for rank in range(1, len(WORDS) + 1)))


def lines(domain, count, seed=0, memory=1, words=WORDS):
    """With `memory` 3, a word depends on the word three before it, and so needs a 4-gram."""
    rng, usual = random.Random(f"{domain} {seed}"), random.Random(domain).sample(words, len(words))
    found = []
    for _ in range(count):
        line = rng.choices(usual, cum_weights=_RANKS[: len(usual)], k=rng.randint(6, 12))
        for at in range(memory, len(line)):
            if rng.random() < 0.7:
                line[at] = random.Random(f"{domain} {line[at - memory]} {rng.randrange(3)}").choice(
                    usual
                )
        found.append(" ".join(line))
    return found


def text(domain, count, seed=0, **options):
    return text_of(lines(domain, count, seed, **options), f"{domain}.txt")


def lm(domain, count, order=3, **options):
    return train_lm(text(domain, count, 99, **options), order=order)
