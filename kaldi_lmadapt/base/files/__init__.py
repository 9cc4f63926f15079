"""Reading any input and writing any output safely."""
