"""One typed table behind files and frames: its shape, and then its columns' roles."""
