"""The geometric stages and tools. Nothing here knows of files or of the partition engine."""
