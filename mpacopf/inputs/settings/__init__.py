"""The settings: their schema, and the files and flags that give them."""
