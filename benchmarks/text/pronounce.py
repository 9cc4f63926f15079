"""How often `pronounce` is wrong, and what it costs.

    python -m benchmarks.text.pronounce LEXICON [HELD_OUT_LEXICON]

Without the second lexicon, a random sample of the first one's words is held out.
"""

from __future__ import annotations

import argparse
import os
import random
import resource
import time

from kaldialign import edit_distance

from kaldi_lmadapt.base.files.cache import CACHE_VARIABLE, OFF
from kaldi_lmadapt.g2p.lexicon import Lexicon, is_spoken
from kaldi_lmadapt.g2p.pronouncer import Pronouncer, Pronunciations
from kaldi_lmadapt.inputs.lexicons import load_lexicon


def hold_out(lexicon: Lexicon, size: int) -> tuple[Lexicon, Lexicon]:
    words = sorted(filter(is_spoken, lexicon))
    held_out = {word: lexicon[word] for word in random.Random(0).sample(words, size)}
    return {word: lexicon[word] for word in words if word not in held_out}, held_out


def print_errors(result: Pronunciations, truth: Lexicon) -> None:
    """A guess is right if it is any of the word's true pronunciations. A refusal is wrong."""
    wrong = all_wrong = edits = phones = 0
    for word, variants in truth.items():
        guesses = result.found.get(word, [()])
        wrong += guesses[0] not in variants
        all_wrong += set(guesses).isdisjoint(variants)
        errors, length = min((edit_distance(v, guesses[0])["total"], len(v)) for v in variants)
        edits, phones = edits + errors, phones + length
    print(f"words                      {len(truth):,}, of which {len(result.refused)} refused")
    print(f"word error, first guess    {wrong / len(truth):.1%}")
    print(f"phone error, first guess   {edits / phones:.1%}")
    print(f"word error, all guesses    {all_wrong / len(truth):.1%}")
    print(f"guesses for a word         {sum(map(len, result.found.values())) / len(truth):.2f}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("lexicon")
    parser.add_argument("held_out", nargs="?")
    parser.add_argument("--words", type=int, default=3000, help="how many to hold out")
    arguments = parser.parse_args()
    os.environ[CACHE_VARIABLE] = OFF
    lexicon = load_lexicon(arguments.lexicon)
    if arguments.held_out:
        truth = load_lexicon(arguments.held_out)
    else:
        lexicon, truth = hold_out(lexicon, arguments.words)

    start = time.process_time()
    pronouncer = Pronouncer(lexicon)
    pronouncer.pronounce_all(list(truth)[:10])  # The first guess trains the model.
    trained = time.process_time()
    result = pronouncer.pronounce_all(truth)
    guessed = time.process_time()
    print_errors(result, truth)
    print(f"training                   {trained - start:.1f} CPU s")
    print(f"guessing                   {1000 * (guessed - trained) / len(truth):.1f} CPU ms a word")
    print(
        f"peak memory                {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss >> 10} MB"
    )


if __name__ == "__main__":
    main()
