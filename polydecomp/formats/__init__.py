"""Files in and out: a module for each format, and the names of inputs and outputs."""
