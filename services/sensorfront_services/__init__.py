"""Evaluator services: the gRPC server and client, Ray, and the bundled engines."""
