"""What every analysis shares: its settings, its method, what that supports, and its finding."""
