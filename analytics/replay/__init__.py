"""Running logic over stored decisions: what the workers do for backtests, impact reports and tuning.

`spans` cuts the ledger into parts, and `reader` streams one part. Each kind of replay tallies its part into a small
result, and merges those.
"""
