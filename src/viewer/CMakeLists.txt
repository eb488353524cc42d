find_package(nlohmann_json 3.10 REQUIRED)

# Debian compiles cpp-httplib as a library, and tells its flags only to pkg-config.
find_package(PkgConfig REQUIRED)
pkg_check_modules(cpp_httplib IMPORTED_TARGET cpp-httplib)
if(cpp_httplib_FOUND)
  set(httplib PkgConfig::cpp_httplib)
  # Its header calls OpenSSL in some versions, though its flags name that as private.
  if(cpp_httplib_CFLAGS MATCHES OPENSSL_SUPPORT)
    find_package(OpenSSL REQUIRED)
    list(APPEND httplib OpenSSL::Crypto)
  endif()
else()
  find_package(httplib REQUIRED)
  # Before 2.34, glibc keeps apart the look-ups of names that its header makes.
  find_library(ANL_LIBRARY anl)
  set(httplib httplib::httplib $<$<BOOL:${ANL_LIBRARY}>:${ANL_LIBRARY}>)
endif()

find_package(tomlplusplus REQUIRED)
lissom_module(viewer PUBLIC lissom_archive lissom_export lissom_run
              PRIVATE ${httplib} nlohmann_json::nlohmann_json tomlplusplus::tomlplusplus)
lissom_viewer_assets(assets)
target_sources(lissom_viewer PRIVATE ${assets})
set_source_files_properties(${assets} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
