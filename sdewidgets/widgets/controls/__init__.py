"""Widgets that change an experiment, or take it away."""
