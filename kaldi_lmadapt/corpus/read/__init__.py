"""Reading the files in which users keep text."""
