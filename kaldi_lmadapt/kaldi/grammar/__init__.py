"""G.fst and G.carpa."""
