"""Checks the conditions of identity rules, and runs them on the facts of a sign-in."""
