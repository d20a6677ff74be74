"""From resonance frequency to bedrock depth: relations, their calibration and their errors."""
