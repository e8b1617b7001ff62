"""The engine over ZeroMQ: the daemon's sockets, and the client."""
