"""``lmadapt prepare``."""

from __future__ import annotations

from typing import Any

import click

from kaldi_lmadapt.cli import options

_places = options.stacked(click.argument("corpus"), click.argument("manifests"))


@click.group("prepare", epilog=options.example("prepare ami /corpora/ami manifests"))
def command() -> None:
    """Make lhotse manifests of AMI, Switchboard or WSJ.

    The sets and their spelling are those of the corpus's Kaldi recipe.
    """


@command.command(epilog=options.example("prepare ami /corpora/ami manifests"))
@_places
@click.option(
    "--annotations",
    metavar="PATH",
    help="Unpacked or zipped.  [default: ami_public_manual_1.6.2 in CORPUS]",
)
@click.option(
    "--mic",
    type=click.Choice(["ihm", "ihm-mix", "sdm", "mdm"]),
    default="ihm",
    help="The microphone.",
)
def ami(corpus: str, manifests: str, **settings: Any) -> None:
    """AMI: the sets train, dev and eval.

    CORPUS holds the audio. MANIFESTS is the directory to write.
    """
    from kaldi_lmadapt.corpus.datasets.prepare import ami_parts, write_parts

    write_parts(ami_parts(corpus, **settings), manifests)


@command.command(epilog=options.example("prepare swbd /corpora/LDC97S62 manifests"))
@_places
@click.option("--transcripts", metavar="DIR", help="[default: swb_ms98_transcriptions in CORPUS]")
@click.option("--eval2000", metavar="DIR", help="The directory with LDC2002S09 and LDC2002T43.")
@click.option("--acronyms", metavar="FILE", help="The recipe's data/local/dict_nosp/acronyms.map.")
@click.option("--dev-size", type=click.IntRange(1), default=4000, help="Utterances in train_dev.")
def swbd(corpus: str, manifests: str, **settings: Any) -> None:
    """Switchboard: the sets train, train_dev and eval2000.

    CORPUS holds the .sph files. MANIFESTS is the directory to write.
    """
    from kaldi_lmadapt.corpus.datasets.prepare import swbd_parts, write_parts

    write_parts(swbd_parts(corpus, **settings), manifests)


@command.command(epilog=options.example("prepare wsj egs/wsj/s5/data manifests"))
@_places
def wsj(corpus: str, manifests: str) -> None:
    """WSJ: the sets train, dev93 and eval92.

    CORPUS is the data/ directory of Kaldi's recipe, with train_si284, test_dev93 and test_eval92.
    MANIFESTS is the directory to write.
    """
    from kaldi_lmadapt.corpus.datasets.prepare import write_parts, wsj_parts

    write_parts(wsj_parts(corpus), manifests)
