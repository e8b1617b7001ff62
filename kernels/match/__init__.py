"""Finding phone strings in lattices."""
