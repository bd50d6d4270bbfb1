#pragma once

/* report.html with its style and scripts in place, before and after its data. Made by embed.cmake.
 */
extern const unsigned char phl_page_head[];
extern const unsigned char phl_page_tail[];
