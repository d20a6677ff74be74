"""From f0 to bedrock depth."""
