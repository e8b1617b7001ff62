"""Plain RTP streams."""
