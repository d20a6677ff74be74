"""Errors, progress, settings, tasks, dependencies and wording. Standard library only."""
