"""One package a study. No study imports another."""
