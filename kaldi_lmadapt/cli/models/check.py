"""``lmadapt check``."""

from __future__ import annotations

import click

from kaldi_lmadapt.cli import options


@click.command("check", epilog=options.example("check lm.arpa.gz --fix -o sound.arpa.gz"))
@click.argument("lm", required=False, metavar="LM")
@click.option(
    "--fix",
    is_flag=False,
    flag_value="-",
    metavar="[LM]",
    help="Write a sound model here, or to -o, or else to standard output.",
)
@click.option("-o", "--output", metavar="LM", help="Where --fix writes.")
@options.jobs
def command(lm: str | None, fix: str | None, output: str | None) -> None:
    """List the defects of an LM.

    LM is in any format that lmadapt reads.
    The exit status is 1 if it has any, unless a sound model was written.
    """
    from kaldi_lmadapt import check_lm

    if lm is None and fix not in (None, "-"):  # In "check --fix LM", the option has taken LM.
        lm, fix = fix, "-"
    if lm is None:
        raise click.UsageError("Missing argument 'LM'.")
    fix = output or fix
    options.protect(fix, lm)
    defects = check_lm(lm, fix=fix)
    for line in [*map(str, defects)] or ["no defects"]:
        click.echo(f"{lm}: {line}", err=fix == "-")
    if defects and fix is None:
        raise SystemExit(1)
