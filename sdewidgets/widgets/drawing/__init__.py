"""Charts, and the still pictures that stand in for them."""
