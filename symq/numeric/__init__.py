"""Expressions to accurate floating-point functions."""
