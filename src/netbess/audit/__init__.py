"""Checks of a schedule that share nothing with the optimiser."""
