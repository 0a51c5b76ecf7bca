"""Queues and networks of queues."""
