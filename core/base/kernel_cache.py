"""Loads compiled kernels without first loading numba's compiler, which takes a third of a second. Loads numba."""

from typing import Any

from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys


class _QuickCache(FunctionCache):  # type: ignore[misc]
    def load_overload(self, signature: Any, context: Any) -> Any:
        # Compiled code needs only the runtime. Whatever compiles refreshes the context itself.
        rtsys.initialize(context)
        return super().load_overload(signature, _Unrefreshed(context))


class _Unrefreshed:
    def __init__(self, context: Any) -> None:
        self._context = context

    def refresh(self) -> None:
        pass

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)


def load_quickly(dispatcher: Any) -> Any:
    if isinstance(getattr(dispatcher, "_cache", None), FunctionCache):
        dispatcher._cache = _QuickCache(dispatcher.py_func)
    return dispatcher
