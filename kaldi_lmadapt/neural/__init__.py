"""Scoring hypotheses with a causal neural LM. Only this package needs torch and transformers."""
