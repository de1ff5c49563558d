"""Gets a bed's messages to the broker, through outages, restarts and failing disks."""
