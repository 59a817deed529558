"""Which bus, what size of battery, and whether it pays."""
