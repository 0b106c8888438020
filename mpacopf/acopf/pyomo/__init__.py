"""The Pyomo back end: the readable statement of the model, and the one that users extend."""
