"""Whisper, for the recheck: read from safetensors, and run on our own 8-bit kernel."""
