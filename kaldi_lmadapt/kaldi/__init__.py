"""Kaldi's files: lang and decode dirs, grammars, archives and jobs."""
