"""The choices of scoring, each with its default first. ``--help`` imports this module."""

MODES = ("all", "present")
ALIGNMENTS = ("kaldi", "sclite")
METRICS = ("letter", "lemma", "oracle")
KALDI_LMWTS = range(7, 18)
