"""The lexicons that are looked up lazily, against plain dicts."""

import random
from itertools import accumulate

import numpy as np

from kaldi_lmadapt.g2p.large_lexicons import FoldedLexicon, PackedLexicon


def test_a_packed_lexicon_is_the_dict_that_it_was_made_of():
    rng, names = random.Random(0), ["a", "b", "c", "a"]  # Two forms of one phone.
    rows = [
        [rng.choices(range(4), k=rng.randint(1, 4)) for _ in range(rng.randrange(3))]
        for _ in range(200)
    ]
    wanted = {
        f"w{number}": list(dict.fromkeys(tuple(names[p] for p in phones) for phones in own))
        for number, own in enumerate(rows)
        if own
    }
    every = [phones for own in rows for phones in own]
    variants, first = (np.array([0, *accumulate(map(len, each))]) for each in (rows, every))
    numbers = {f"w{number}": number for number in range(len(rows))}
    phones = np.concatenate(every, dtype=np.int32)
    packed = PackedLexicon(
        list(wanted), np.flatnonzero(np.diff(variants)), numbers, variants, first, phones, names
    )
    assert dict(packed) == wanted and [word for word in numbers if word in packed] == list(wanted)
    within = [w for w, own in wanted.items() if any("".join(p) in "abca cc" for p in own)]
    assert packed.words_within([tuple("abca"), tuple("cc")]) == within


def test_words_that_share_a_key_are_joined_in_order():
    lexicon = {"US": [("u", "s")], "it": [(), ("i",)], "Us": [("as",), ("u", "s")], "us": [("z",)]}
    folded = FoldedLexicon(lexicon, list(lexicon), [word.lower() for word in lexicon])
    assert dict(folded) == {"us": [("u", "s"), ("as",), ("z",)], "it": [("i",)]}
