"""What passes between a run and a worker: messages, the handshake, faults and credentials."""
