#pragma once

struct ddsi_domaingv;
struct ddsi_sertype;

namespace lissom::live {

/// Keeps a domain from reading the descriptions of types that other nodes send each other.
///
/// Cyclone DDS 0.10 crashes on one that has a uint8 or an int8, as newer versions describe them.
/// Asking for none is not enough, as the answers to any node's questions go to all. There is no
/// setting for this, but the library passes over built-in messages for which it has no type.
/// Version 11 reads them well, and is left alone.
class TypeLookupBlock {
 public:
  TypeLookupBlock() = default;
  /// Gives the types back, for the domain to free.
  ~TypeLookupBlock();
  TypeLookupBlock(const TypeLookupBlock&) = delete;
  TypeLookupBlock& operator=(const TypeLookupBlock&) = delete;

  /// Takes the type of any topic of the domain, which must outlive this.
  void put_in_place(const ddsi_sertype& type);

 private:
  void swap_types();

  ddsi_domaingv* domain_ = nullptr;
  ddsi_sertype* questions_ = nullptr;
  ddsi_sertype* answers_ = nullptr;
};

}  // namespace lissom::live
