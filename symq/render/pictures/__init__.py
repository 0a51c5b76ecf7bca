"""Transition diagrams, as SVG and as TikZ from one geometry."""

from symq.render.pictures.diagram import Diagram
from symq.render.pictures.graph import Arrow, Node

__all__ = ["Arrow", "Diagram", "Node"]
