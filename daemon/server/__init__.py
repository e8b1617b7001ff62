"""The daemon: it puts the engine, its inputs and its sockets together."""
