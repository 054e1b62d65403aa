"""Records and reports, written for programs and for people."""
