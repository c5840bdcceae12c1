/* The one copy of the tables, which all targets share. */
#include "table_data.h"

#include "tables/index.h"
