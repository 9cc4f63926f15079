"""The defaults and choices of work on lattices. ``--help`` imports this module."""

# One over the LM weight that usually scores best in Kaldi's recipes, chain models included.
ACOUSTIC_SCALE = 0.1
# A lattice that would grow past this size is pruned. It takes about 200 MB.
MAX_ARCS = 2_000_000
NBEST_SIZE = 100

# Each with its default first.
NBEST_FORMS = ("nbest", "lattices", "tables")
OOV_RULES = ("share", "kaldi")
