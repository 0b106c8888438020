"""N-1 security: an AC power flow for each outage of a solved period."""
