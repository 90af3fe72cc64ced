"""The values, functions, methods and operators that a compiled rule uses as it runs.

A guard is a function that does what Python would, but within the limits. A rule that could run for long also has a
`Budget`, which counts its time, passes and memory.
"""
