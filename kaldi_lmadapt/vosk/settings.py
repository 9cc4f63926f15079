"""The defaults of ``customize``, which the command line reads without importing the rest."""

# More words slow decoding down, and those beyond are the text's rarest.
MAX_NEW_WORDS = 10_000
# How much larger the folder, and each LM in it, may become. These models run on phones, and
# decoding slows down as the LM grows.
MOST_GROWTH = 0.2
