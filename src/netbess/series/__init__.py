"""Time series: reading, alignment, weather curves and sampling."""
