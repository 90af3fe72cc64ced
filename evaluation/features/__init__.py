"""Features: aggregates over an entity's earlier events.

The modules here are the maths, apart from any database. `spans` says when a stored version counts, `aggregates` keeps
a running total, and `sweep` moves that total through time. Live decisions, previews and replays all use this one copy.
"""
