"""Choosing by relative ranks: the plain recursion, its fast paths, and its limits."""
