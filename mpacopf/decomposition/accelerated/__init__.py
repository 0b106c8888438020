"""The default scheme: an interior point method on all blocks at once."""
