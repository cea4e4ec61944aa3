"""What a release promised: its signatures, its results and its pickles."""
