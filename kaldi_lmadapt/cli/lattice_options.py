"""Options that the commands for lattices, N-best lists and scoring share."""

from __future__ import annotations

from collections.abc import Callable

import click

from kaldi_lmadapt.cli.options import Command, stacked
from kaldi_lmadapt.evaluate.settings import MODES
from kaldi_lmadapt.lattice.settings import ACOUSTIC_SCALE, MAX_ARCS, OOV_RULES

oov = click.option(
    "--oov",
    type=click.Choice(OOV_RULES),
    default=OOV_RULES[0],
    help="Words that the LM lacks share the unknown word's probability, or, as in "
    "Kaldi, each get all of it.",
)
rescoring = stacked(
    oov,
    click.option(
        "--max-arcs",
        type=click.IntRange(10),
        default=MAX_ARCS,
        help="Prune a lattice that would grow past this size.",
    ),
    click.option(
        "--trust-lang", is_flag=True, help="Go on if the lattices do not seem to fit OLD_LANG."
    ),
    click.option(
        "--job", type=click.IntRange(1), help="Write only this job's lat.JOB.gz, for clusters."
    ),
)
scoring = stacked(
    click.option(
        "--mode",
        type=click.Choice(MODES),
        default=MODES[0],
        help="A reference without a hypothesis counts as deleted, or is left out.",
    ),
    click.option(
        "--ignore", multiple=True, metavar="WORD", help="Remove from both sides; may be repeated."
    ),
    click.option(
        "--word-map",
        metavar="FILE",
        help="Lines of a word and the words that replace it, on both sides.",
    ),
    click.option("--glm", metavar="FILE", help="Score by these rules of sclite's, as NIST does."),
)
acoustic_scale = click.option(
    "--acoustic-scale",
    type=click.FloatRange(0, min_open=True),
    default=ACOUSTIC_SCALE,
    help="For ranking and pruning paths: 1 / the LM weight that scores best. 0.1 suits chain "
    "models too, if they were decoded with --post-decode-acwt 10, as recipes do; if not, give 1.",
)
nbest_form = stacked(
    click.option(
        "--as-lattices",
        "form",
        flag_value="lattices",
        help="Write one lattice an utterance, which can be scored.",
    ),
    click.option(
        "--as-tables",
        "form",
        flag_value="tables",
        help="Write words, lm_cost, ac_cost and ali, like nbest-to-linear.",
    ),
    click.option("--as-nbest", "form", flag_value="nbest", default=True, hidden=True),
)


def lang_argument(name: str) -> Callable[[Command], Command]:
    """A lang dir, which the command gets as None if it is "none"."""
    return click.argument(name, callback=lambda ctx, param, text: None if text == "none" else text)
