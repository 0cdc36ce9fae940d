"""A short way through numba for a function that only compiled code calls.

numba would optimise it and make machine code of it, and then do both again in each function above it. This leaves
both to the kernel at the top, which saves a quarter of the time to compile.
"""

from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler


class OnlyLinked(compiler.Compiler):
    def __init__(self, typing: Any, target: Any, library: Any, *others: Any) -> None:
        super().__init__(typing, target, _Unfinished(target.codegen(), "inner"), *others)


class _Unfinished(codegen.JITCodeLibrary):
    @property
    def codegen(self) -> Any:
        """There is no machine code in which to set up an environment of Python objects, and none is used."""
        return SimpleNamespace(set_env=lambda name, environment: None)

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True
