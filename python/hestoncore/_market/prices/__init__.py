"""Reading one asset's prices, or many assets', from files."""
