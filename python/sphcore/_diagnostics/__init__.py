"""Numbers and fields that describe a flow."""
