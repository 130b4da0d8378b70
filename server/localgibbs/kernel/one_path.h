/* One turn of each_path.h. */

#include "lanes.h"
#include LG_BODY

#undef LG_LANES
#undef LG_NAME
#undef LG_TARGET
#undef LG_WIDEN
#undef LG_LEAST
#undef LG_INTERLEAVE
#undef LG_LANE_BITS
