"""Numba's compiler, changed so that each kernel is optimised once, as a whole.

Left alone, Numba optimises every helper together with all that it calls, and makes machine code of that. A helper five
calls down is then optimised six times, and five of the results never run.
"""

from collections.abc import Callable
from typing import Any

from llvmlite import binding
from numba.core import codegen, compiler

from driftgrid.numerics.interrupts import stop_if_abandoned
from driftgrid.numerics.jit.results import ResultAPI

_ENVIRONMENT = "_ZN08NumbaEnv"  # the start of the name of a function's Python globals and constants
# Numba counts an array's references atomically. But it gives each argument a count of its own at every call, and a
# kernel starts no thread, so no two threads share one. These take the place of its two functions.
_COUNTING = """
declare void @NRT_MemInfo_call_dtor(i8*)
define void @NRT_incref(i8* %info) noinline {
    %uncounted = icmp eq i8* %info, null
    br i1 %uncounted, label %done, label %counted
counted:
    %at = bitcast i8* %info to i64*
    %count = load i64, i64* %at
    %more = add i64 %count, 1
    store i64 %more, i64* %at
    br label %done
done:
    ret void
}
define void @NRT_decref(i8* %info) noinline {
    %uncounted = icmp eq i8* %info, null
    br i1 %uncounted, label %done, label %counted
counted:
    %at = bitcast i8* %info to i64*
    %count = load i64, i64* %at
    %fewer = sub i64 %count, 1
    store i64 %fewer, i64* %at
    %unused = icmp eq i64 %fewer, 0
    br i1 %unused, label %free, label %done
free:
    call void @NRT_MemInfo_call_dtor(i8* %info)
    br label %done
done:
    ret void
}"""


class _HelperLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """One helper's code, and a list of what it calls. It is never run by itself."""

    def finalize(self) -> None:
        self._finalized = True


class _KernelLibrary(codegen.JITCodeLibrary):  # type: ignore[misc]
    """A kernel with all that it calls. Python runs it, and no other code links to it."""

    _linking_libraries: list[Any]

    def finalize(self) -> None:
        stop_if_abandoned()
        self._entries = [function.name for function in self._final_module.functions if not function.is_declaration]
        waiting, seen, of_numba = self._linking_libraries, set(), []
        while waiting:
            if (library := waiting.pop()) in seen:
                continue
            seen.add(library)
            if isinstance(library, _HelperLibrary):
                self._final_module.link_in(library._final_module, preserve=True)
                waiting += library._linking_libraries
            else:
                of_numba.append(library)
        self._linking_libraries = of_numba
        counting = binding.parse_assembly(_COUNTING)
        counting.triple, counting.data_layout = self._final_module.triple, self._final_module.data_layout
        self._final_module.link_in(counting)
        super().finalize()

    def _optimize_final_module(self) -> None:
        """What has been inlined or is unused may be dropped. Loading an unused environment would import its module."""
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._entries:
                function.linkage = binding.Linkage.linkonce_odr
        for name in ("NRT_incref", "NRT_decref"):  # so that no other code finds them by name
            self._final_module.get_function(name).linkage = binding.Linkage.internal
        for variable in self._final_module.global_variables:
            if variable.name.startswith(_ENVIRONMENT):
                variable.linkage = binding.Linkage.linkonce_odr
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        """Numba keeps this beside the machine code, and on loading reads only its names."""
        return binding.parse_assembly("".join(f'define void @"{name}"() {{ ret void }}' for name in self._entries))


class _Compiler(compiler.Compiler):  # type: ignore[misc]
    library_class: type

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        stop_if_abandoned()
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)


class HelperCompiler(_Compiler):
    library_class = _HelperLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        # Numba files a helper under its entry point, for which any distinct built-in method will do.
        self.state.targetctx = self.state.targetctx.subtarget(get_executable=lambda *_: object().__dir__)
        return super().compile_extra(function)


class KernelCompiler(_Compiler):
    library_class = _KernelLibrary

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        context = self.state.targetctx
        self.state.targetctx = context.subtarget(get_python_api=lambda builder: ResultAPI(context, builder))
        return super().compile_extra(function)
