"""The result folder, and the writing and reading of its files."""
