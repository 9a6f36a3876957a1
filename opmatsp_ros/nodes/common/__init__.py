"""What several nodes use: parameters, conversions of messages, and topics."""
