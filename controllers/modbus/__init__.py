"""A microgrid as a Modbus TCP device, for a site controller that polls and writes registers."""
