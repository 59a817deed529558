"""The study file: its schema, and its resolution into arrays."""
