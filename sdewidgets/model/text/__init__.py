"""Equation text: tokens, the parser, expression trees, their calculus and typesetting."""
