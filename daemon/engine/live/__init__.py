"""Open calls, from their samples to the stores."""
