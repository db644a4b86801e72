"""What the lessons need besides widgets: the file of answers, and help for a lost reader."""
