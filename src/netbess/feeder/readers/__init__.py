"""One reader for each form of network. Each returns a `Saved`."""
