"""One period as a block, and the rows that couple periods."""
