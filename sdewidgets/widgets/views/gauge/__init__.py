"""The threshold gauge."""
