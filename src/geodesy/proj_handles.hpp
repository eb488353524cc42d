#pragma once

#include <proj.h>

#include <memory>

namespace lissom::geodesy {

struct ProjDeleter {
  void operator()(PJ* object) const { proj_destroy(object); }
  void operator()(PJ_CONTEXT* context) const { proj_context_destroy(context); }
  void operator()(PJ_OBJ_LIST* list) const { proj_list_destroy(list); }
  void operator()(PJ_OPERATION_FACTORY_CONTEXT* factory) const {
    proj_operation_factory_context_destroy(factory);
  }
};
template <typename Object>
using Owned = std::unique_ptr<Object, ProjDeleter>;

/// One that prints nothing. Only one thread at a time may use it, or what is made from it.
Owned<PJ_CONTEXT> make_context();

}  // namespace lissom::geodesy
