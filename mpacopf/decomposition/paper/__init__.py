"""The schemes of the paper, for equality rows."""
