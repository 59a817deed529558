"""The outer layer: which candidates are solved, where, and which wins."""
