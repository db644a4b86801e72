"""Real counts: reading a census, and fitting a model to it."""
