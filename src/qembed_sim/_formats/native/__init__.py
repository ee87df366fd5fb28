"""The package's own versioned files."""
