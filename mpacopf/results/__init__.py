"""Result tables, their files, the independent check and the report."""
