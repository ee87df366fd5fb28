"""What any program needs: errors, files, progress and workers."""
