"""The graph of decisions and the entities that they share: its route, its page, and the job that links history.

Graph features are counted in `evaluation.features`, beside the others.
"""
