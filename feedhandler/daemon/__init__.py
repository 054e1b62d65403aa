"""Running live: sockets, settings, TCP replay, recording, HTTP and systemd."""
