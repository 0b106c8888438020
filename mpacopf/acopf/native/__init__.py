"""The ACOPF as a program for the native interior point method."""
