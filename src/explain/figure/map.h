#pragma once

#include "base/buffer.h"
#include "explain/scan.h"

/* Draws a few planes through the scan. Overlapping blocks are averaged. */
void phl_draw_map(phl_buffer *svg, const phl_subject *subject, phl_scan_blocks scan);
