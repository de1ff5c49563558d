"""Sets up a ward: its certificates, the broker with its logins, the station, and each bed."""
