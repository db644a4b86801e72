"""The survival map."""
