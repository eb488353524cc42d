# For the folders that use vectorised(), which compiles its work for several instruction sets.
add_library(lissom_vectors INTERFACE)
# No wide vector is passed between code for two sets, so their calling conventions do not matter.
target_compile_options(lissom_vectors INTERFACE -ffp-contract=fast -Wno-psabi)
if(LISSOM_VECTOR_DISPATCH)
  target_compile_definitions(lissom_vectors INTERFACE LISSOM_VECTOR_DISPATCH)
endif()
