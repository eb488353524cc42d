#pragma once

namespace lissom {

class LocalMapping;
class Mapper;

/// For a front end that needs poses before they have settled.
LocalMapping& tracking_of(Mapper& mapper);

}  // namespace lissom
