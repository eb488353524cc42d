lissom_module(sensors PUBLIC lissom_common lissom_geometry PRIVATE JPEG::JPEG PNG::PNG
  TESTED_WITH JPEG::JPEG PNG::PNG)
