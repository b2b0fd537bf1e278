"""The public functions. Each builds an `Experiment`, and runs the steps that it needs."""
