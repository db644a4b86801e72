"""The schemes as formulas: what a step adds, and which terms are held or stepped whole."""
