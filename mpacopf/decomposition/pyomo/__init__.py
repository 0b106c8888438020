"""Blocks that are Pyomo models."""
