"""The best model within a given size or a given set of n-grams."""
