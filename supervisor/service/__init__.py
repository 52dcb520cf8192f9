"""The running process: its loop, its journal, and its ties to systemd."""
