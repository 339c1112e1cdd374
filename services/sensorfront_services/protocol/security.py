"""Addresses, TLS and tokens. A token is kept in memory alone."""

import ipaddress
import os
import re
import ssl
from dataclasses import dataclass, field
from pathlib import Path

import grpc

from sensorfront.api import InputError, OptionError
from sensorfront.evaluators import EvaluatorOptions
from sensorfront_services.protocol.wire import TOKEN_VARIABLE


def split_address(address: str) -> tuple[str, int]:
    """Split `HOST:PORT`, where an IPv6 host stands in brackets."""
    match = re.fullmatch(r"(\[[0-9A-Fa-f:.]+\]|[\w.-]+):([0-9]{1,5})", address)
    if not match or int(match[2]) > 65535 or match[1] in ("unix", "unix-abstract", "vsock"):
        raise InputError(f"{address!r} is not HOST:PORT. Write it like 127.0.0.1:50051.")
    return match[1].strip("[]"), int(match[2])


def join_address(host: str, port: int) -> str:
    """The reverse of `split_address`."""
    return f"[{host}]:{port}" if ":" in host else f"{host}:{port}"


def is_name(host: str) -> bool:
    """Whether a host has to be looked up."""
    try:
        ipaddress.ip_address(host)
    except ValueError:
        return True
    return False


def is_loopback(host: str) -> bool:
    """Whether only this computer can be meant."""
    return host.lower() == "localhost" if is_name(host) else ipaddress.ip_address(host).is_loopback


def read_secret(path: Path, key: str) -> bytes:
    """The content of a file that an option names."""
    try:
        return path.read_bytes()
    except OSError as error:
        raise OptionError(
            key, f"the file cannot be read ({error.strerror}). Check its path."
        ) from None


def read_token(path: Path | None, key: str) -> str | None:
    """The token in a file, or else the one in the environment."""
    if path is None and not os.environ.get(TOKEN_VARIABLE):
        return None
    text = (
        read_secret(path, key).decode("utf-8-sig", "replace")
        if path
        else os.environ[TOKEN_VARIABLE]
    )
    if not re.fullmatch(r"[!-~]+", token := text.strip()):
        cause = "should hold one word of printable ASCII. Make one with `openssl rand -hex 32`."
        raise OptionError(key, f"{path or TOKEN_VARIABLE} {cause}")
    return token


def read_authority(path: Path | None, key: str) -> bytes | None:
    """The certificates in a PEM file."""
    if path is None:
        return None
    content = read_secret(path, key)
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT).load_verify_locations(path)
    except ssl.SSLError:
        raise OptionError(key, f"{path} holds no PEM certificate. Check the file.") from None
    return content


def read_identity(
    cert: Path | None, private: Path | None, keys: tuple[str, str]
) -> tuple[bytes, bytes] | None:
    """A private key and its certificate, from the options called `keys`."""
    if cert is None and private is None:
        return None
    if cert is None or private is None:
        given, lacking = keys if cert else keys[::-1]
        raise OptionError(lacking, f"is missing, and {given} needs it. Add it.")
    pair = read_secret(private, keys[1]), read_secret(cert, keys[0])
    try:
        ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER).load_cert_chain(cert, private, password="")
    except ssl.SSLError:
        cause = f"{private} is not the unencrypted PEM key of the certificate {cert}. Check both."
        raise OptionError(keys[1], cause) from None
    return pair


@dataclass(frozen=True)
class Credentials:
    """What a client connects with."""

    tls: grpc.ChannelCredentials | None = None
    token: str | None = field(default=None, repr=False)

    def url(self, target: str) -> str:
        """What messages call the server at a `HOST:PORT`."""
        return f"{'grpcs' if self.tls else 'grpc'}://{target}"


def read_address(
    address: str, options: EvaluatorOptions, folder: Path
) -> tuple[list[str], Credentials]:
    """The servers of `grpc://HOST:PORT,HOST:PORT...` or `grpcs://...`, and how to reach them."""

    def path(name: str | None) -> Path | None:
        return folder / os.path.expanduser(name) if name else None

    targets = [
        re.sub("^grpcs?://", "", target.strip()).rstrip("/") for target in address.split(",")
    ]
    try:
        hosts = [split_address(target)[0] for target in targets]
    except InputError as error:
        raise InputError(f"--evaluator {address}: {error}") from None
    authority = read_authority(path(options.tls_ca), "tls_ca")
    identity = read_identity(path(options.tls_cert), path(options.tls_key), ("tls_cert", "tls_key"))
    tls = None
    if authority or identity or "grpcs://" in address:
        tls = grpc.ssl_channel_credentials(authority, *identity or (None, None))
    token = read_token(path(options.token_file), "token_file")
    if token and not tls and not options.insecure and not all(map(is_loopback, hosts)):
        cause = "is missing, so the token would cross the network in the clear."
        raise OptionError("tls_ca", f"{cause} Add it, use grpcs://, or set insecure = true.")
    return list(dict.fromkeys(targets)), Credentials(tls, token)
