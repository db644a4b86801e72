"""Pictures of an experiment: a file a view, or a folder where it has several parts."""
