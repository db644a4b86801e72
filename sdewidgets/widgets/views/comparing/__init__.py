"""One model in several cases: side by side, or as clouds in one plane."""
