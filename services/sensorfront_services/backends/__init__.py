"""Where workers come from: processes, commands, gRPC addresses and Ray."""
