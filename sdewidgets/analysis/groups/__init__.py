"""Which states vanish together, and a model's equations where they do. Nothing here simulates."""
