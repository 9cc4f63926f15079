"""A made-up language with word classes and topics, spoken in a general way and in a domain."""

import functools
import random

from kaldi_lmadapt import perplexity, text_of, train_lm

CLASSES, SIZE = 12, 25
WORDS = [[f"{chr(97 + kind)}{chr(97 + rank)}" for rank in range(SIZE)] for kind in range(CLASSES)]


def sentences(count, domain, seed):
    """Both kinds share their grammar of classes, but rank half of each class's words otherwise."""
    grammar, ranking, rng = random.Random(0), random.Random(domain), random.Random(seed)
    following = [grammar.sample(range(CLASSES), 3) for _ in range(CLASSES)]
    favourites = [own[:] for own in WORDS]
    for own in favourites if domain else ():
        own[::2] = ranking.sample(own[::2], len(own[::2]))
    zipf, lines = [1 / (rank + 1) ** 1.2 for rank in range(SIZE)], []
    for _ in range(count):
        kind, line = rng.randrange(3), []
        for _ in range(rng.randint(5, 14)):
            line += rng.choices(favourites[kind], zipf)
            kind = rng.choices(following[kind], (1, 3, 6) if domain else (6, 3, 1))[0]
        lines.append(" ".join(line))
    return lines


GENERAL, GENERAL_TEST = sentences(4000, 0, 1), sentences(400, 0, 2)
TRAIN, DEV, TEST = (sentences(400, 1, seed) for seed in (3, 4, 5))


@functools.cache
def background():
    return train_lm(text_of(GENERAL))


def ppl(model, lines=TEST):
    return perplexity(model, text_of(lines)).ppl_with_unk
