"""What links each period to the next, as families of rows."""
