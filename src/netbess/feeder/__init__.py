"""Network readers and the AC load flow."""
