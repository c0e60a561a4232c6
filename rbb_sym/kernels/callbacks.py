"""How a kernel hands a step to a library that only Python can call, such as HiGHS."""

import ctypes
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.extending import intrinsic

_SIGNATURE = ctypes.CFUNCTYPE(None)


class Callback:
    """A function of no arguments, at an address. It must outlive the kernel's call."""

    def __init__(self, function: Callable[[], None]) -> None:
        errors: list[BaseException] = []

        def guarded() -> None:
            try:
                if not errors:
                    function()
            except BaseException as error:  # it cannot pass through the kernel's frames
                errors.append(error)

        self._errors, self._pointer = errors, _SIGNATURE(guarded)
        self.address = ctypes.cast(self._pointer, ctypes.c_void_p).value or 0

    def reraise(self) -> None:
        """Once the kernel has returned."""
        if self._errors:
            raise self._errors.pop()


def _call_back(typing: Any, address: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        builder.call(builder.inttoptr(values[0], ir.FunctionType(ir.VoidType(), []).as_pointer()), [])
        return context.get_dummy_value()

    return types.void(types.int64), generate


call_back: Any = intrinsic(_call_back)
