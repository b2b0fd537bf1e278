"""The samples of a result, and the well that each goes to."""
