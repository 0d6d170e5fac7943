"""The problems, and what counts as their answers. The tests use them too."""
