"""The inner layer: the schedule of one candidate."""
