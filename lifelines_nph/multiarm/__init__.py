"""Tests of three or more arms."""
