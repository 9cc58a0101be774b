"""Files and frames into typed tables. It knows no model."""
