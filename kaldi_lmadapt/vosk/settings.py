"""The defaults of ``customize``, which the command line reads without importing the rest."""

# More words slow decoding down, and those beyond are the text's rarest.
MAX_NEW_WORDS = 10_000
# How much larger the folder may become. These models run on phones.
MOST_GROWTH = 0.2
# How much larger the first pass's LM may become, since decoding slows down as it grows.
MOST_FIRST_PASS_GROWTH = 0.1
