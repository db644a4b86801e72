"""Run with ``python -m benchmarks``. docs/speed.md explains the method."""
