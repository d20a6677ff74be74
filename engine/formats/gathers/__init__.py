"""Multichannel records of a seismograph: SEG-2, SEG-Y, SU and text."""
