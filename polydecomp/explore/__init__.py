"""What many pairs of area bounds would give."""
