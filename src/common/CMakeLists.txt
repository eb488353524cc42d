lissom_module(common PUBLIC fmt::fmt)
