"""Entropy coding, for kept audio."""
