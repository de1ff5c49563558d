"""A JSON Schema for each topic, as `<topic>.json`. tools/generate_messages.py writes them from ecgd.messages."""
