"""The choices of ``compile --to``, each with the files it writes. ``--help`` imports this."""

GRAMMAR_FORMS = {"fst": ["fst"], "carpa": ["carpa"], "both": ["fst", "carpa"], "text": ["text"]}
DEFAULT_FORM = "fst"
