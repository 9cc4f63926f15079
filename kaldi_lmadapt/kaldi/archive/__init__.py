"""Kaldi's archives, script files and specifiers."""
