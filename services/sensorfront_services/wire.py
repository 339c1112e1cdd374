"""Between the core's types and the protocol's messages."""

import numpy as np

from sensorfront.api import Context, Matrix
from sensorfront_services.v1 import evaluator_pb2 as pb

PROTOCOL_VERSION = 1
MESSAGE_BYTES = 256 << 20
CHANNEL_OPTIONS = (
    ("grpc.max_receive_message_length", MESSAGE_BYTES),
    ("grpc.max_send_message_length", MESSAGE_BYTES),
)


def pack_array(array: Matrix) -> pb.Array:
    """An array as a message."""
    return pb.Array(shape=np.shape(array), data=np.asarray(array, "<f8").tobytes())


def unpack_array(message: pb.Array) -> Matrix:
    """A message as an array. Raises `ValueError` if its data and shape disagree."""
    return np.frombuffer(message.data, "<f8").reshape(tuple(message.shape)).copy()


def pack_context(context: Context) -> pb.Context:
    """A context as a message."""
    return pb.Context(
        kind=context.kind,
        name=context.name,
        options_json=context.options,
        seed=context.seed,
        files=context.files,
        state={name: pack_array(array) for name, array in context.state.items()},
    )


def unpack_context(message: pb.Context) -> Context:
    """A message as a context."""
    return Context(
        "engine" if message.kind == "engine" else "problem",
        message.name,
        message.options_json,
        message.seed,
        dict(message.files),
        {name: unpack_array(array) for name, array in message.state.items()},
    )
