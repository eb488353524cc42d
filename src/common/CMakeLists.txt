find_package(Iconv REQUIRED)  # It is apart from the C library in conda-forge.

lissom_module(common PUBLIC fmt::fmt PRIVATE $<$<NOT:$<BOOL:${Iconv_IS_BUILT_IN}>>:Iconv::Iconv>)
