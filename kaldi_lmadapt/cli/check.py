"""``lmadapt check``."""

from __future__ import annotations

import click

from . import options


@click.command("check")
@click.argument("lm")
@click.option(
    "--fix",
    is_flag=False,
    flag_value="-",
    metavar="[LM]",
    help="Write a sound model here, or to -o, or else to standard output.",
)
@click.option("-o", "--output", metavar="LM", help="Where --fix writes.")
@options.jobs
def command(lm: str, fix: str | None, output: str | None) -> None:
    """List the defects of an LM.

    The exit status is 1 if it has any, unless a sound model was written.
    """
    from .. import check_lm

    fix = output or fix
    options.protect(fix, lm)
    defects = check_lm(lm, fix=fix)
    for line in [*map(str, defects)] or ["no defects"]:
        click.echo(f"{lm}: {line}", err=fix == "-")
    if defects and fix is None:
        raise SystemExit(1)
