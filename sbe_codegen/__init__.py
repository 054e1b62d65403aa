"""Compiles SBE XML schemas to Cython. It runs during feedhandler's build and has no public API yet."""
