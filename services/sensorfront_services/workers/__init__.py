"""One worker of each kind: a process, a command, a remote server."""
