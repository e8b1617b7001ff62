"""Audio over WebSocket: Twilio Media Streams, and plain binary PCM."""
