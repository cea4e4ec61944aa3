"""Forecasting when a blinded trial will reach its event targets."""
