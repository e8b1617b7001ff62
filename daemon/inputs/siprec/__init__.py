"""A recording server for SIPREC (RFC 7865 and 7866)."""
