"""A region as one map of pieces, and the straight cuts that move on it."""
