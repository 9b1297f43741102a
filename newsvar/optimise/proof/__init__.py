"""Bounds on all plans. Each states the conditions under which it holds."""
