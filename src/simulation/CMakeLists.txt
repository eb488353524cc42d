lissom_module(simulation PUBLIC lissom_output)
