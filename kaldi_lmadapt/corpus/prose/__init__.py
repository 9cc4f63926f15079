"""The prose in people's documents, without its markup."""
