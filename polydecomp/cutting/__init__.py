"""Strategies that put the geometry and the partition engine to work on one polygon."""
