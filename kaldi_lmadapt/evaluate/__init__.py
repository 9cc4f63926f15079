"""Error rates, significance tests and the report."""
