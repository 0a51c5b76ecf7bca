"""Disciplines other than the order of arrival, priority classes, and exact schedules."""

__all__: list[str] = []
