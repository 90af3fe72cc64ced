"""A client of the identity rules API, and the answers that it expects."""

import base64
import json
import os
import time
import uuid

from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.hazmat.primitives.ciphers.aead import AESGCM
from cryptography.hazmat.primitives.serialization import Encoding, PublicFormat

from tests.clients import ok

ROOT = "/rules-engine"
MISSING = object()
T, F, U = "match", "no_match", "insufficient_facts"
BAD_KEY = {"statusCode": 401, "error": "Unauthorized", "message": "Invalid or Unauthorized License"}
BAD_REQUEST_ID = {"statusCode": 401, "error": "Unauthorized", "message": "Invalid requestid"}
FORBIDDEN = {"statusCode": 403, "error": "Forbidden", "message": "Not permitted"}
NO_RULE = {"statusCode": 404, "error": "Not Found", "message": "Rule not found"}


def condition(value_type, operator, value, fact="f"):
    return {"factName": fact, "valueType": value_type, "operator": operator, "value": value}


def rule(**fields):
    body = {
        "name": "Blocked country",
        "category": "login",
        "tags": ["geo"],
        "description": "No sign-ins from XX",
        "enabled": True,
        "createdBy": "urn:user:ada",
        "criteria": "all",
        "conditions": [condition("STRING", "eq", "XX", "country")],
        "onMatch": {"decision": "deny", "params": {"message": "blocked"}},
        "onNoMatch": {"decision": "allow", "params": {}},
        "defaultDecision": {"decision": "step_up", "params": {"factors": ["otp"]}},
    }
    return {name: value for name, value in (body | fields).items() if value is not MISSING}


def call(org, method, path, body=None, headers=None):
    url = f"{ROOT}/tenant/{org.tenant_id}/community/{org.community_id}{path}"
    headers = {"licensekey": org.license_key} if headers is None else headers
    return org.http.request(method, url, json=body, headers=headers)


def refused(response, error):
    assert (response.status_code, response.json()) == (error["statusCode"], error)


def invalid(response):
    """Check a validation error and return the fields it names."""
    assert response.status_code == 400, response.text
    body = response.json()
    details = body.pop("details")
    assert body == {"statusCode": 400, "error": "Bad Request", "message": "Validation error"}
    return [detail["field"] for detail in details]


def create(org, **fields):
    return ok(call(org, "PUT", "/rule", rule(**fields)))


def names(org, **filters):
    return [found["name"] for found in ok(call(org, "POST", "/rules/fetch", filters))]


def evaluate(org, facts, category="login"):
    return ok(call(org, "POST", "/evaluate", {"category": category, "facts": facts}))["rules"]


def reasons(org, facts):
    return [entry["reason"] for entry in evaluate(org, facts)]


class Caller:
    """The client's side of encrypted mode."""

    def __init__(self, org):
        self.license_key = org.license_key
        self.server_key = ok(org.http.get(f"{ROOT}/publickeys"))["publicKey"]
        point = b"\x04" + base64.b64decode(self.server_key)
        private = ec.generate_private_key(ec.SECP256K1())
        shared = private.exchange(ec.ECDH(), ec.EllipticCurvePublicKey.from_encoded_point(ec.SECP256K1(), point))
        self.cipher = AESGCM(shared)
        own = private.public_key().public_bytes(Encoding.X962, PublicFormat.UncompressedPoint)
        self.public_key = base64.b64encode(own[1:]).decode()

    def seal(self, text):
        iv = os.urandom(16)
        return base64.b64encode(iv + self.cipher.encrypt(iv, text.encode(), None)).decode()

    def open(self, sealed):
        raw = base64.b64decode(sealed)
        return json.loads(self.cipher.decrypt(raw[:16], raw[16:], None))

    def headers(self, skew=0):
        request_id = {"appid": "acceptance", "uuid": str(uuid.uuid4()), "ts": int(time.time()) + skew}
        return {
            "publickey": self.public_key,
            "licensekey": self.seal(self.license_key),
            "requestid": self.seal(json.dumps(request_id)),
        }
