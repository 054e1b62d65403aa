# The module is generated from schemas/mdp3.xml during the build.
from typing import Any

SCHEMA_ID: int
SCHEMA_VERSION: int
TEMPLATES: dict[int, str]

def decode_body(template_id: int, block_length: int, version: int, body: bytes) -> dict[str, Any]: ...
def encode_body(template_id: int, version: int, fields: dict[str, Any]) -> tuple[int, bytes]: ...
