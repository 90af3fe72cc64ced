"""Reads a rule's text into a syntax tree, and checks that it stays within the language.

The text passes through `lexing`, `parsing` and `checking`, in that order.
"""
