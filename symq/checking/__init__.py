"""Checking claims, working and documents."""
