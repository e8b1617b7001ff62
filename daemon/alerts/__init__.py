"""Rules, the watching of speech for them, the log of alerts, and their delivery."""
