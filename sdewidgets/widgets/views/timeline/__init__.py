"""The regime timeline."""
