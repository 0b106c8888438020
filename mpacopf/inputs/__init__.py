"""Readers and checks for everything that users supply."""
