"""A small world with three topics, of which the documents cover two."""

import math
import random
from types import SimpleNamespace

import pytest

from kaldi_lmadapt import compile_lm, save_lm, text_of, train_lm
from tests import oracles

COMMON = ["the", "of", "a"]
TOPICS = {
    "sport": ["goal", "match", "team", "coach"],
    "money": ["gold", "much", "time", "coin"],
    "birds": ["gull", "marsh", "tern", "coot"],
}
WORDS = [*COMMON, *(word for words in TOPICS.values() for word in words)]
# What the recogniser takes each word for.
RIVAL = dict(zip(TOPICS["sport"], TOPICS["money"], strict=True))
RIVAL |= {b: a for a, b in RIVAL.items()} | dict(zip(TOPICS["birds"], RIVAL, strict=True))
RIVAL |= dict(zip(COMMON, COMMON[1:] + COMMON[:1], strict=True))


def speak(rng, topic):
    """A sentence whose topic words follow each other in order, with common words between."""
    words, start = [], rng.randrange(4)
    for step in range(rng.randint(2, 3)):
        words += [rng.choice(COMMON)] * (rng.random() < 0.5) + [TOPICS[topic][(start + step) % 4]]
    return words


def lattice(rng, words, symbols, old):
    """A sausage in which one word in five sounds a little more like its rival."""
    lines = []
    for state, word in enumerate(words):
        margin = -5 if rng.random() < 0.2 else 40
        for each, acoustic in ((word, 0), (RIVAL[word], margin)):
            cost = -oracles.LN10 * old.score((), each)
            lines.append(f"{state} {state + 1} {symbols.index(each)} {cost},{acoustic},1_2_3")
    lines.append(f"{len(words)} {-oracles.LN10 * old.score((), '</s>')},0,")
    return "".join(f"{line}\n" for line in lines)


@pytest.fixture(scope="session")
def world(tmp_path_factory):
    """`inputs` are the arguments of self-adapt, but for its output. Recordings span both jobs."""
    folder, rng = tmp_path_factory.mktemp("world"), random.Random(0)
    symbols = oracles.write_lang(folder / "bare", WORDS, seed=0)
    uniform = {(w,): -math.log10(len(WORDS) + 2) for w in [*WORDS, "</s>", "<unk>"]}
    old = oracles.DictLm({("<s>",): -99.0} | uniform, {})
    compile_lm(old.model(), folder / "bare", folder / "lang")
    general = [" ".join(rng.choices(WORDS, k=rng.randint(2, 6))) for _ in range(400)]
    save_lm(train_lm(text_of(general), order=3), folder / "background.arpa")
    documents = [[" ".join(speak(rng, t)) for _ in range(8)] for t in ["sport", "money"] * 6]
    (folder / "documents").write_text("\n\n".join(map("\n".join, documents)))
    spoken = {f"{topic}-{n}": speak(rng, topic) for n in range(12) for topic in TOPICS}
    (folder / "text").write_text("".join(f"{k} {' '.join(w)}\n" for k, w in spoken.items()))
    lattices = {key: lattice(rng, words, symbols, old) for key, words in spoken.items()}
    jobs = (dict(list(lattices.items())[part]) for part in (slice(20), slice(20, None)))
    decode = oracles.write_decode(folder / "decode", *jobs)
    return SimpleNamespace(
        inputs=(folder / "lang", folder / "background.arpa", folder / "documents", decode),
        text=folder / "text",
        symbols=symbols,
        spoken=spoken,
        lattices=lattices,
        topics=TOPICS,
        words=WORDS,
    )
