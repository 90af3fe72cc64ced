"""Turns a checked syntax tree into a Python function that can reach only its scope and `runtime`.

`compiling.generate` is the entry point.
"""
