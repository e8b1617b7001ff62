"""From samples to the network's outputs."""
