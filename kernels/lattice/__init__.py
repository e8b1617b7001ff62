"""Making phone lattices, and reading them."""
