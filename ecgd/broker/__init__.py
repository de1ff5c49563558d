"""One connection to an MQTT broker, for beds, tools and the station."""
