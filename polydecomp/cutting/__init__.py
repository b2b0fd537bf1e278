"""Putting the geometry and the partition engine to work: on one polygon, and on many regions."""
