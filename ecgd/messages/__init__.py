"""The payload of every topic, typed once."""
