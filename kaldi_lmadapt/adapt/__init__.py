"""The exponential-model engine, and the adaptation and pruning methods built on it."""
