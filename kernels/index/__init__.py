"""A segment's postings and tables."""
