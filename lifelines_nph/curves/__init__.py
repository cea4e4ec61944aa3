"""Kaplan-Meier curves, fitted by lifelines, and what is read from them."""
