"""``lmadapt install-scripts``."""

from __future__ import annotations

import click

from kaldi_lmadapt.cli import options


@click.command("install-scripts", epilog=options.example("install-scripts egs/ami/s5b/local"))
@click.argument("folder", default="local")
@click.option("--force", is_flag=True, help="Replace scripts that differ from this version's.")
def command(folder: str, force: bool) -> None:
    """Copy the lmadapt_*.sh scripts into a Kaldi recipe.

    FOLDER is the recipe's local/ by default.
    """
    from kaldi_lmadapt.kaldi.install import install_scripts

    for path in install_scripts(folder, force=force):
        click.echo(path)
