"""Network files, and the islands that they fall into."""
