"""The nouns that pass between the stages, and between programs. They load no numba."""
