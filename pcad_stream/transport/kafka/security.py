"""TLS and SASL for Kafka clients."""

import base64
import json
import ssl
import time
import urllib.parse
import urllib.request
from http.client import HTTPException
from typing import Any

from kafka.net.sasl.oauth import AbstractTokenProvider

from pcad_stream import settings
from pcad_stream.errors import Unavailable, UserError, optional

_RENEW_AT = 0.5  # A share of a token's life. The client logs in again at 0.85, and needs a new token by then.


def security_options(config: settings.Kafka) -> dict[str, Any]:
    options: dict[str, Any] = {"security_protocol": config.security_protocol, "sasl_mechanism": config.sasl_mechanism}
    if config.security_protocol.endswith("SSL"):
        options["ssl_context"] = _tls_context(config)
    if config.sasl_mechanism == "OAUTHBEARER":
        options["sasl_oauth_token_provider"] = provider = TokenProvider(config)
        provider.token()  # Here a failure can be reported; on the client's own thread it is only a timeout.
    elif config.sasl_mechanism == "AWS_MSK_IAM":
        _check_aws_login()
    elif config.sasl_mechanism:
        options |= {"sasl_plain_username": config.username, "sasl_plain_password": config.read_password()}
    return options


def _check_aws_login() -> None:
    """Check for a region and credentials now. On the client's own thread, their lack would be only a timeout."""
    optional("botocore", "AWS_MSK_IAM")
    from botocore.exceptions import BotoCoreError, ClientError
    from botocore.session import Session

    try:
        if not (session := Session()).get_config_variable("region"):
            raise UserError("AWS_MSK_IAM needs the cluster's region: set AWS_DEFAULT_REGION")
        if not (credentials := session.get_credentials()):
            raise UserError("AWS_MSK_IAM found no credentials: give this process a role, a profile or access keys")
        credentials.get_frozen_credentials()
    except (BotoCoreError, ClientError) as error:
        raise Unavailable(f"no credentials for AWS_MSK_IAM: {error}") from None


def _tls_context(config: settings.Kafka) -> ssl.SSLContext:
    field = "tls_ca_file"
    try:
        context = ssl.create_default_context(cafile=config.tls_ca_file)
        field = "tls_cert_file"
        if config.tls_cert_file:
            context.load_cert_chain(config.tls_cert_file, config.tls_key_file, password="")  # Never prompt.
    except ssl.SSLError as error:
        raise UserError(f"cannot use {config.variable(field)}: not PEM, or not with its key ({error.reason})") from None
    return context


class TokenProvider(AbstractTokenProvider):
    def __init__(self, config: settings.Kafka) -> None:
        self._config = config
        self._token, self._renew_at = "", 0.0

    def token(self) -> str:
        if self._config.oauth_token_file:
            return settings.read_secret(self._config.oauth_token_file).strip()
        if time.time() >= self._renew_at:
            self._token, lifetime = self._fetch()
            self._renew_at = time.time() + _RENEW_AT * lifetime
        return self._token

    def extensions(self) -> dict[str, str]:
        pairs = self._config.oauth_extensions
        return dict(pair.split("=", 1) for pair in pairs.split(",")) if pairs else {}

    def _fetch(self) -> tuple[str, float]:
        config, quote = self._config, urllib.parse.quote_plus
        form = {"grant_type": "client_credentials", **({"scope": config.oauth_scope} if config.oauth_scope else {})}
        request = urllib.request.Request(config.oauth_token_url or "", urllib.parse.urlencode(form).encode())
        client = base64.b64encode(f"{quote(config.username or '')}:{quote(config.read_password() or '')}".encode())
        request.add_unredirected_header("Authorization", f"Basic {client.decode()}")
        context = ssl.create_default_context()
        if config.tls_ca_file:
            context.load_verify_locations(config.tls_ca_file)
        try:
            with urllib.request.urlopen(request, timeout=config.timeout_seconds, context=context) as response:
                reply = json.loads(response.read(2**20))
            return str(reply["access_token"]), float(reply.get("expires_in", 60))
        except OSError as error:
            cause = str(error)
        except (HTTPException, ValueError, KeyError, TypeError):
            cause = "the reply is not a token"
        raise Unavailable(f"no token from {config.variable('oauth_token_url')}: {cause}")
