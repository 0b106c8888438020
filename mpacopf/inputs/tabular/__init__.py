"""CSV files and sheets as people save them, as named columns."""
