"""Who helps and who harms whom."""
