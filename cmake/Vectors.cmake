# Highway compiles each vector kernel for several instruction sets, and picks one at run time.
find_package(hwy 1.0 REQUIRED)
add_library(lissom_vectors INTERFACE)
target_link_libraries(lissom_vectors INTERFACE hwy::hwy)
target_compile_options(lissom_vectors INTERFACE -ffp-contract=fast)
if(LISSOM_VECTOR_DISPATCH)
  # The kernels hold at most 256 bits at a time, in vectors whose size is known to the compiler.
  # So wider and scalable sets would add compile time and no speed.
  target_compile_definitions(lissom_vectors INTERFACE LISSOM_VECTOR_DISPATCH
    "HWY_DISABLED_TARGETS=(HWY_SSSE3|(HWY_AVX2-1)|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128)")
else()
  target_compile_definitions(lissom_vectors INTERFACE HWY_COMPILE_ONLY_STATIC)
endif()
