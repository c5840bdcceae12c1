from bbcm.monotonicity._gap._compiled cimport Gap, find_gap, find_vertices, vertex_room
