"""What is proved about a model: criteria, verdicts and bounds."""
