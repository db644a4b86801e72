"""Views of a census: the score with its Fit button, and the forecast."""
