"""From a sweep file to its jobs, all checked before any is sampled."""
