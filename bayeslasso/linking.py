"""Shortens the waits for numba. This leans on its private members; with a release that lacks one, all goes as usual.

numba links each function with all that it calls, optimises the whole, and makes machine code of it. For one that only
kernels call, all three are done again there, so here they are skipped.
"""

from typing import Any, ClassVar

from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.runtime import rtsys

_NEEDED = ("_finalized", "_final_module", "_shared_module", "_linking_libraries", "_get_module_for_linking")


class _Part(JITCodeLibrary):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        self._called, self._linking_libraries = self._linking_libraries, []
        super().finalize()

    def _optimize_final_module(self) -> None:
        self._finalized = True
        self._alone = super()._get_module_for_linking().clone()
        self._finalized = False
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"

    def _verify_declare_only_symbols(self) -> None:
        """That is checked in the kernel."""

    def _get_module_for_linking(self) -> Any:
        """Link callers before what they call, since the linker brings in only what is already asked for."""
        self._ensure_finalized()
        module = self._alone.clone()
        for library in reversed(self._below({})):
            module.link_in(library._alone if isinstance(library, _Part) else library._get_module_for_linking(), True)
        return module

    def _below(self, found: dict[Any, None]) -> dict[Any, None]:
        """Add every library that this one leads to, each after those that it calls."""
        for library in self._called:
            if library not in found:
                (library._below(found) if isinstance(library, _Part) else found)[library] = None
        return found


class _Whole(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Keep its functions to itself. Else it might run another kernel's copy, which could round differently.

        They are private and not internal, which leaves no name: LLVM changes how they are called, and its loader would
        hand a named one to later code.
        """
        for function in self._final_module.functions:
            if function.linkage.name == "linkonce_odr" and not function.name.startswith("NRT"):
                function.linkage = "private"
        super()._optimize_final_module()


class _Compiler(Compiler):
    library: ClassVar[type[JITCodeLibrary]]

    def define_pipelines(self) -> list[object]:
        """Return the usual ones, after putting in the library."""
        library = self.library(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        if self.state.library is None and all(hasattr(library, name) for name in _NEEDED):
            library.enable_object_caching()
            self.state.library = library
        return list(super().define_pipelines())


class LinkOnly(_Compiler):
    """For a function that only kernels call."""

    library = _Part


class Closed(_Compiler):
    """For a kernel."""

    library = _Whole


def load_lightly(dispatcher: Any) -> None:
    """Have a kernel come from the cache without numba first importing all that it can compile."""
    cache: Any = getattr(dispatcher, "_cache", None)

    def load(signature: object, context: object) -> object:
        rtsys.initialize(context)
        with cache._guard_against_spurious_io_errors():
            return cache._load_overload(signature, context)

    if cache and hasattr(cache, "_load_overload") and hasattr(cache, "_guard_against_spurious_io_errors"):
        cache.load_overload = load
