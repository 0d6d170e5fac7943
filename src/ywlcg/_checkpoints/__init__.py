"""A Solver on disk: the file, the fields of its format, and a migration for each old version.

docs/reference/checkpoint-format.md describes the format.
"""
