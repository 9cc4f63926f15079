"""``python -m kaldi_lmadapt`` is ``lmadapt``."""

from .cli.main import main

main()
