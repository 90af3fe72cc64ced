"""Answers questions about a rule's text without running it, such as which thresholds it has."""
