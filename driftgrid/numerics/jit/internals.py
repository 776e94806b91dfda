"""The parts of Numba that we use and that it does not promise to keep."""

import functools
import pkgutil

# Without these, no kernel compiles.
FOR_COMPILING = (
    "numba.core.base:BaseContext.make_array",
    "numba.core.base:BaseContext.populate_array",
    "numba.core.cgutils:alloca_once_value",
    "numba.core.cgutils:gep_inbounds",
    "numba.core.cgutils:get_item_pointer",
    "numba.core.cgutils:get_or_insert_function",
    "numba.core.cgutils:unpack_tuple",
    "numba.core.runtime.context:NRTContext.meminfo_alloc_aligned",
    "numba.core.runtime.context:NRTContext.meminfo_data",
    "numba.core.typing.templates:AbstractTemplate",
    "numba.core.typing.templates:AttributeTemplate",
    "numba.core.typing.templates:infer_getattr",
    "numba.core.typing.templates:infer_global",
)
# Without these, kernels compile more slowly, are not kept on disk, and are not safe from Ctrl-C.
FOR_KEEPING = (
    "numba.core.caching:NullCache",
    "numba.core.codegen:JITCodeLibrary._get_module_for_linking",
    "numba.core.codegen:JITCodeLibrary._optimize_final_module",
    "numba.core.codegen:JITCPUCodegen.magic_tuple",
    "numba.core.compiler:CompileResult._rebuild",
    "numba.core.compiler:CompileResult._reduce",
    "numba.core.compiler:Compiler.compile_extra",
    "numba.core.cpu:CPUContext.get_python_api",
    "numba.core.cpu:CPUContext.subtarget",
    "numba.core.dispatcher:Dispatcher._compile_for_args",
    "numba.core.dispatcher:Dispatcher.typeof_pyval",
    "numba.core.pythonapi:PythonAPI.from_native_return",
    "numba.core.pythonapi:PythonAPI.serialize_object",
    "numba.core.pythonapi:PythonAPI.unserialize",
    "numba.core.runtime:rtsys.initialize",
    "numba.core.serialize:dumps",
)


@functools.cache
def missing(names: tuple[str, ...]) -> str | None:
    """The first that the installed Numba lacks."""
    for name in names:
        try:
            pkgutil.resolve_name(name)
        except (ImportError, AttributeError):
            return name.replace(":", ".")
    return None
