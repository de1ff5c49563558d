"""What causes an alarm, and the life cycle that all alarms share."""
