"""A file for each family of message, which reads it and hands it on."""
