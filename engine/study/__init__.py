"""The parts of the main job: its settings, inputs, output folder and results."""
