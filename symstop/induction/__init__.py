"""The one backward recursion, and its fast paths."""
