from bbcm.monotonicity._gap._hull cimport Gap, find_gap, find_vertices, vertex_room
