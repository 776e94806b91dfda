"""Handing a kernel's result to Python without running any Python.

A Ctrl-C that comes during a kernel is raised in the next Python code to run. Numba's own conversion runs some, to
unpickle the class of each array and named tuple, and crashes if that raises. Here classes are constants of the kernel.
"""

from typing import Any

from numba.core import pythonapi, types


class ResultAPI(pythonapi.PythonAPI):  # type: ignore[misc]
    _constants: Any = None  # the kernel's, while its result is being converted

    def from_native_return(self, kind: Any, value: Any, constants: Any) -> Any:
        self._constants = constants
        try:
            return super().from_native_return(kind, value, constants)
        finally:
            self._constants = None

    def from_native_value(self, kind: Any, value: Any, constants: Any = None) -> Any:
        if self._constants is None or not isinstance(kind, types.BaseNamedTuple):
            return super().from_native_value(kind, value, constants)
        # A named tuple's own constructor is Python, and that of `tuple` is not.
        members = super().from_native_value(types.BaseTuple.from_types(kind.types), value, constants)
        named = self.call_method(self._constant(tuple), "__new__", [self._constant(kind.instance_class), members])
        self.decref(members)
        return named

    def serialize_object(self, value: Any) -> Any:
        return super().serialize_object(value) if self._constants is None else value

    def unserialize(self, pickled: Any) -> Any:
        if self._constants is None:
            return super().unserialize(pickled)
        self.incref(constant := self._constant(pickled))
        return constant

    def _constant(self, value: Any) -> Any:
        return self._constants.read_const(self._constants.add_const(value))
