"""The invasion table, as communities and arrows."""
