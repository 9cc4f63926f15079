"""The names of the rankers. ``--help`` imports this module."""

RANKERS = ("tfidf", "bm25", "kl1", "kl2", "kl3", "sum2", "sum3")
DEFAULT_RANKER = "kl1"  # It needs no pass over the collection, and does as well as any.
RANKER_HELP = "klN is Choi and Oh's distance over N-grams; sumN adds up the orders 1 to N."
