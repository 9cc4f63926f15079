"""Commands that adapt a model to text."""
