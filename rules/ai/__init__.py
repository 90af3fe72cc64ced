"""Drafts rules with a language model. What it says is untrusted text until the engine has verified it."""
