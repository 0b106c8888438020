"""Which taps, phase shifts and shunts move, and how far."""
