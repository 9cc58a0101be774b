"""Two stages for high-frequency prices."""
