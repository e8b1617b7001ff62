"""The live sources, one folder each. They open calls in the engine and feed their channels."""
