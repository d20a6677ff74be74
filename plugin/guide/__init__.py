"""The guided dialog of the main job."""
