"""Views of the tools that the papers' proofs use."""
