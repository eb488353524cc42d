lissom_module(joining PUBLIC lissom_loops)
