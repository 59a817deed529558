"""Finding the limits that the baseline breaks, and setting aside those that no battery is there to cure."""
