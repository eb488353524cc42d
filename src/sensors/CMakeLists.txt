lissom_module(sensors PUBLIC lissom_geometry)
