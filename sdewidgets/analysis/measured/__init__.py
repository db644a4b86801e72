"""What is measured by simulation: invasion rates."""
