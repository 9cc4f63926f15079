"""``lmadapt pronounce``."""

from __future__ import annotations

import click

from kaldi_lmadapt.cli import options
from kaldi_lmadapt.g2p.settings import DEFAULT_VARIANTS


@click.command(
    "pronounce",
    epilog=options.example("pronounce data/local/dict new_words.txt -o new_lexicon.txt"),
)
@click.argument("lexicon")
@click.argument("words")
@options.output_text
@options.own_pronunciations("overrides")
@click.option(
    "--variants",
    type=click.IntRange(1),
    default=DEFAULT_VARIANTS,
    metavar="N",
    help="The most guesses for a word whose pronunciation is in doubt.",
)
@click.option("--encoding", help="Of the files, if not UTF-8, UTF-16 or Windows-1252.")
def command(
    lexicon: str,
    words: str,
    output: str,
    overrides: str | None,
    variants: int,
    encoding: str | None,
) -> None:
    """Guess pronunciations, in the phones of a lexicon.

    LEXICON is a lexicon file, a Kaldi dict or lang dir, or a Vosk model folder. Spelling to sound
    is learned from it. WORDS has one word a line, with or without a count; - is standard input.
    Write acronyms in capitals.

    Each line of the output has a word and its phones, with a word's best pronunciation first.
    A word that cannot be pronounced gets a warning instead.
    """
    from kaldi_lmadapt.api.pronounce import pronounce
    from kaldi_lmadapt.base.files.writing import write_lines

    options.protect(output, lexicon, words, overrides)
    found = pronounce(lexicon, words, overrides=overrides, variants=variants, encoding=encoding)
    write_lines(output, (" ".join((word, *phones)) for word in found for phones in found[word]))
