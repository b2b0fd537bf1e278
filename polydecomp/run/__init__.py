"""The steps of an experiment. `steps.py` has them in their order."""
