"""An SBE 1.0 compiler and interpreter. These names and the `sbe-codegen` command are its whole public API."""

from sbe_codegen.errors import SchemaError
from sbe_codegen.interpreter import Decoded, Interpreter

__all__ = ["Decoded", "Interpreter", "SchemaError"]
