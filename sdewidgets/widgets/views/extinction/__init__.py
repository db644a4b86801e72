"""When the paths first fall to a level."""
