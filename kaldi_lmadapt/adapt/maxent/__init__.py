"""Hierarchical Bayesian maximum entropy, over words or through word classes."""
