"""The form of a policy file, with no database: see docs/policy-files.md.

`nodes` turns text into a tree with line numbers, `reading` turns that into `specs`, and `writing` goes back to text.
"""
