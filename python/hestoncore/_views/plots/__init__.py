"""Pictures. Each function draws on an empty matplotlib figure."""
