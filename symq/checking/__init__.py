"""Checking a user's formulas, working and notes against what symq derives."""

from symq.checking.claims import check
from symq.checking.documents.checker import check_document
from symq.checking.magic import load_ipython_extension
from symq.checking.report import Link as Link
from symq.checking.report import Report as Report

__all__ = ["check", "check_document", "load_ipython_extension"]
