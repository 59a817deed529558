"""The matplotlib drawings, a file for each part of the report."""
