"""The calls of an index: when each was, who spoke, its tags and its gaps."""
