"""The check of a result against its inputs, and against another result."""
