"""What a model states as proved, and whether it was stated for these equations."""
