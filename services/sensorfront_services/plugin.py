"""The entry point."""

from sensorfront import Register, hookimpl


@hookimpl
def register_evaluators(register: Register) -> None:
    register("processes", "sensorfront_services.local_pool:ProcessEvaluator")
    register("command", "sensorfront_services.local_pool:CommandEvaluator")
    register("grpc", "sensorfront_services.grpc_pool:GrpcEvaluator")
    register("grpcs", "sensorfront_services.grpc_pool:GrpcEvaluator")
    register("ray", "sensorfront_services.ray_pool:RayEvaluator")


@hookimpl
def register_commands(register: Register) -> None:
    register("serve", "sensorfront_services.commands:serve")
    register("check", "sensorfront_services.commands:check")
