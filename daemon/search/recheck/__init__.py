"""A heavier recogniser listens again to doubtful matches. docs/recheck.md has the method."""
