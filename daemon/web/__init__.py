"""HTTP: the API, and the console that is built on it. It needs the extra `web`."""
