"""Where the drift of a typed function is negative."""
