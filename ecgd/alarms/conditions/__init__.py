"""The alarms. Each module declares its own in `ALARMS`, with their limits, help and conditions."""
