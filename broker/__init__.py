"""The directory and the collector: they set a run up and watch it, and relay nothing."""
