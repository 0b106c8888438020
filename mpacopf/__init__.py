"""Multi-period AC optimal power flow."""

__version__ = "1.0.0"
