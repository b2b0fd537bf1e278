"""Figures and the HTML report. Only these modules import matplotlib."""
