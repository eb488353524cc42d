#include "live/dds/type_lookup_block.hpp"

#if LISSOM_CYCLONE_MAJOR == 0
// One of the headers behind the next is not C++. All that is needed of it is this pointer.
#define Q_SOCKWAITSET_H
using os_sockWaitset = void*;  // NOLINT(readability-identifier-naming)
#include <dds/ddsi/ddsi_domaingv.h>
#endif
#include <dds/ddsi/ddsi_sertype.h>

#include <utility>

namespace lissom::live {

TypeLookupBlock::~TypeLookupBlock() {
  if (domain_ != nullptr) swap_types();
}

void TypeLookupBlock::put_in_place(const ddsi_sertype& type) {
  domain_ = static_cast<ddsi_domaingv*>(ddsrt_atomic_ldvoidp(&type.gv));
  swap_types();
}

void TypeLookupBlock::swap_types() {
#if LISSOM_CYCLONE_MAJOR == 0 && defined(DDS_HAS_TYPE_DISCOVERY)
  std::swap(domain_->tl_svc_request_type, questions_);
  std::swap(domain_->tl_svc_reply_type, answers_);
#endif
}

}  // namespace lissom::live
