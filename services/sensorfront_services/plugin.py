"""The entry point."""

from sensorfront import Register, hookimpl


@hookimpl
def register_evaluators(register: Register) -> None:
    register("grpc", "sensorfront_services.pool:GrpcEvaluator")
    register("ray", "sensorfront_services.ray_pool:RayEvaluator")


@hookimpl
def register_commands(register: Register) -> None:
    register("serve", "sensorfront_services.commands:serve")
