"""The models of serially dependent errors."""
