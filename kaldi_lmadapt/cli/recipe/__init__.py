"""Commands that serve a Kaldi recipe."""
