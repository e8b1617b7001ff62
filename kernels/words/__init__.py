"""Finding words in lattices, and weighing them against each other."""
