"""Fixed hardware that measures every operator of a group. docs/extractors.md has the proof."""
