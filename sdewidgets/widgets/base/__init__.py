"""What every view is made from: `View`, the theme, and helpers for ipywidgets."""
