"""A compiler for functions that only kernels call.

numba optimises each function together with all that it calls, and then makes machine code of it. For one that is only
ever linked into a kernel, both are done again there, so here they are skipped. That halves the first wait.
"""

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _ForLinking(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._get_module_for_linking()  # which keeps a copy
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"


class LinkOnly(Compiler):
    """It leans on numba's private members. With a release that lacks one, it compiles as usual."""

    def define_pipelines(self) -> list[object]:
        """Return the usual ones, after putting in the library."""
        library = _ForLinking(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        needed = ("_finalized", "_final_module", "_shared_module", "_get_module_for_linking")
        if self.state.library is None and all(hasattr(library, name) for name in needed):
            library.enable_object_caching()
            self.state.library = library
        return list(super().define_pipelines())
