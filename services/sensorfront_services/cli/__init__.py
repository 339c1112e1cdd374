"""The commands that this package adds. gRPC is imported only when one of them runs."""
