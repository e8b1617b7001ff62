"""Every operation, once, with no transport."""
