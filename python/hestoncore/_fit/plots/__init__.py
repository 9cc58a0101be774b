"""Pictures of a fit. Each function draws on an empty matplotlib figure."""
