"""Watching live speech for phrases, and keeping what was heard."""
