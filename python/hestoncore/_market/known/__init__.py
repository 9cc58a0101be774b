"""What is known before each step: a market's hours, its pattern, events, and implied volatility."""
