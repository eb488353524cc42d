find_package(tomlplusplus REQUIRED)

lissom_module(settings PUBLIC lissom_common lissom_geometry PRIVATE tomlplusplus::tomlplusplus)
