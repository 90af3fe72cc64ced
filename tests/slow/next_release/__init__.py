"""Stands for a later release: the same code, with a migration that reads the ledger and adds a column to it."""
